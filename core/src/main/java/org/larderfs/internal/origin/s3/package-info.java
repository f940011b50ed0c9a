/** S3 and compatible stores, through the AWS SDK. */
@NullMarked
package org.larderfs.internal.origin.s3;

import org.jspecify.annotations.NullMarked;
