package org.larderfs.internal.origin.http;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.cert.Certificate;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Base64;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.TextFiles;
import org.larderfs.model.LarderException;

/** Certificates and keys in PEM files. */
final class Pem {
    private static final Pattern BLOCK = Pattern.compile("-----BEGIN ([A-Z0-9 ]+)-----(.*?)-----END", Pattern.DOTALL);
    private static final int SEQUENCE = 0x30;
    private static final int OCTET_STRING = 0x04;
    private static final byte[] VERSION_ZERO = {2, 1, 0};

    private Pem() {}

    /** From a PEM file, or from the binary form in which Windows exports a certificate. */
    static List<Certificate> certificates(Path file, String what) throws LarderException {
        byte[] bytes = LoginFiles.readBytes(file, what);
        List<Certificate> found = new ArrayList<>();
        try {
            CertificateFactory factory = CertificateFactory.getInstance("X.509");
            if (bytes.length > 1 && bytes[0] == SEQUENCE && bytes[1] < 0) {
                found.addAll(factory.generateCertificates(new ByteArrayInputStream(bytes)));
            }
            String text = found.isEmpty() ? TextFiles.decodeKeepingBytes(bytes, Names.printable(file.toString())) : "";
            for (Matcher blocks = BLOCK.matcher(text); blocks.find(); ) {
                if (blocks.group(1).equals("CERTIFICATE")) {
                    found.add(factory.generateCertificate(new ByteArrayInputStream(decode(blocks))));
                }
            }
        } catch (CertificateException | IllegalArgumentException e) {
            throw LoginFiles.bad(file, what, "holds a damaged certificate");
        }
        if (found.isEmpty()) {
            throw LoginFiles.bad(file, what, "holds no PEM certificate");
        }
        return found;
    }

    /** The private half of {@code publicKey}, as PKCS #8 or in OpenSSL's older RSA and EC forms. */
    static PrivateKey privateKey(Path file, PublicKey publicKey) throws LarderException {
        String what = "client key file";
        for (Matcher blocks = BLOCK.matcher(LoginFiles.readSecret(file, what)); blocks.find(); ) {
            if (!blocks.group(1).endsWith("PRIVATE KEY")) {
                continue;
            }
            if (blocks.group(1).startsWith("ENCRYPTED") || blocks.group(2).contains("Proc-Type:")) {
                throw LoginFiles.bad(file, what, "is encrypted: write a plain copy with openssl pkey");
            }
            try {
                byte[] key =
                        blocks.group(1).equals("PRIVATE KEY") ? decode(blocks) : toPkcs8(decode(blocks), publicKey);
                return KeyFactory.getInstance(publicKey.getAlgorithm()).generatePrivate(new PKCS8EncodedKeySpec(key));
            } catch (GeneralSecurityException | IllegalArgumentException e) {
                throw LoginFiles.bad(file, what, "holds no key that fits the certificate");
            }
        }
        throw LoginFiles.bad(file, what, "holds no PEM private key");
    }

    private static byte[] decode(Matcher block) {
        return Base64.getMimeDecoder().decode(block.group(2));
    }

    /** The JDK reads only PKCS #8: the older form behind the algorithm identifier that starts the public key. */
    private static byte[] toPkcs8(byte[] key, PublicKey publicKey) {
        byte[] info = publicKey.getEncoded();
        int start = info[1] < 0 ? 2 + (info[1] & 0x7F) : 2;
        byte[] algorithm = Arrays.copyOfRange(info, start, start + 2 + info[start + 1]);
        return der(SEQUENCE, VERSION_ZERO, algorithm, der(OCTET_STRING, key));
    }

    private static byte[] der(int tag, byte[]... contents) {
        int length = Arrays.stream(contents).mapToInt(content -> content.length).sum();
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        out.write(tag);
        if (length > 0xFF) {
            out.write(0x82);
            out.write(length >> 8);
        } else if (length > 0x7F) {
            out.write(0x81);
        }
        out.write(length);
        Arrays.stream(contents).forEach(out::writeBytes);
        return out.toByteArray();
    }
}
