/** S3 and compatible stores, through the AWS SDK. */
@NullMarked
package org.larderfs.origin.s3;

import org.jspecify.annotations.NullMarked;
