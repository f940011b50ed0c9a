/**
 * Sends drafts to the origin. {@link UploadQueue} decides which goes when, {@link BackgroundWriter} gives each a thread,
 * and {@link DraftUploader} brings the origin in line with one draft. No upload holds a lock while it talks to the origin.
 */
@NullMarked
package org.larderfs.internal.writeback;

import org.jspecify.annotations.NullMarked;
