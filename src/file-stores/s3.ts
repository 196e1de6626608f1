import { open, readFile, stat } from 'node:fs/promises';
import { extname } from 'node:path/posix';
import type { Readable } from 'node:stream';
import pLimit from 'p-limit';
import { UsageError } from '../core/errors.js';
import type { Store } from '../core/output.js';
import { importPeer } from '../dependencies/peers.js';
import { awsRegion } from './aws-region.js';
import { codeOf } from './faults.js';
import { parseRemote } from './paths.js';

const PART_BYTES = 16 * 2 ** 20;
const MAX_PARTS = 10_000;
const MAX_KEY_BYTES = 1024;
/** Each holds up to a part in memory. */
const MAX_UPLOADS = 16;
/** The SDK counts the wait for one of its 50 sockets as time to connect, and would fail what stands behind slow files. */
const agent = { maxSockets: Infinity };

// A page's HTML or SVG is left untyped, so that a bucket which is served to the web does not run its scripts.
const contentTypes: Record<string, string> = {
  '.jpg': 'image/jpeg',
  '.jpeg': 'image/jpeg',
  '.png': 'image/png',
  '.webp': 'image/webp',
  '.gif': 'image/gif',
  '.pdf': 'application/pdf',
  '.json': 'application/json',
  '.csv': 'text/csv; charset=utf-8',
  '.gz': 'application/gzip',
};

/** A prefix in a bucket. The endpoint, region and credentials come from the usual `AWS_*` variables or the profile. */
export async function s3Store(location: string): Promise<Store> {
  const { host: Bucket, user, password, path: prefix, shown } = parseRemote(location);
  const sdk = await importPeer<typeof import('@aws-sdk/client-s3')>('An s3:// location', '@aws-sdk/client-s3');
  const { AWS_ENDPOINT_URL_S3, AWS_ENDPOINT_URL } = process.env;
  const endpoint = AWS_ENDPOINT_URL_S3 || AWS_ENDPOINT_URL || undefined;
  const client = new sdk.S3({
    endpoint,
    forcePathStyle: endpoint !== undefined,
    region: await awsRegion(),
    followRegionRedirects: true,
    credentials: user && password ? { accessKeyId: user, secretAccessKey: password } : undefined,
    // Many servers that speak S3 refuse the SDK's optional checksums, or store them as part of the file.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    maxAttempts: 5,
    requestHandler: { connectionTimeout: 10_000, socketTimeout: 60_000, httpAgent: agent, httpsAgent: agent },
  });
  const base = prefix && `${prefix}/`;
  const uploading = pLimit(MAX_UPLOADS);
  const at = (path: string): { Bucket: string; Key: string } => {
    if (Buffer.byteLength(base + path) <= MAX_KEY_BYTES) return { Bucket, Key: base + path };
    throw new UsageError(`${path.slice(0, 40)}... is longer than S3's ${MAX_KEY_BYTES} bytes.`);
  };
  const unlessAbsent = (error: unknown): undefined => {
    if (codeOf(error) !== 'NotFound' && codeOf(error) !== 'NoSuchKey') throw error;
    return undefined;
  };

  /**
   * An answer to HEAD has no body to name its fault. A key that may not list gets 403 for a missing file too, but
   * taking it for that could replace a file that is there.
   */
  function nameDenial(cause: { $metadata?: { httpStatusCode?: number } }): never {
    if (cause.$metadata?.httpStatusCode !== 403) throw cause;
    throw Object.assign(new Error('access is denied', { cause }), { code: 'AccessDenied' });
  }

  /** Each part is a buffer, since the SDK cannot send a stream a second time. */
  async function putInParts(path: string, file: string, size: number, ContentType?: string): Promise<void> {
    const partBytes = Math.max(PART_BYTES, Math.ceil(size / MAX_PARTS));
    const upload = {
      ...at(path),
      UploadId: (await client.createMultipartUpload({ ...at(path), ContentType })).UploadId,
    };
    try {
      const Parts = [];
      for await (const Body of (await open(file)).createReadStream({ highWaterMark: partBytes })) {
        const PartNumber: number = Parts.length + 1;
        Parts.push({ PartNumber, ETag: (await client.uploadPart({ ...upload, PartNumber, Body })).ETag });
      }
      await client.completeMultipartUpload({ ...upload, MultipartUpload: { Parts } });
    } catch (error) {
      await client.abortMultipartUpload(upload).catch(() => {});
      throw error;
    }
  }

  async function put(path: string, data: Buffer | { file: string }): Promise<void> {
    const ContentType = contentTypes[extname(path).toLowerCase()];
    if (!Buffer.isBuffer(data)) {
      const { size } = await stat(data.file);
      if (size > PART_BYTES) return putInParts(path, data.file, size, ContentType);
    }
    await client.putObject({
      ...at(path),
      ContentType,
      Body: Buffer.isBuffer(data) ? data : await readFile(data.file),
    });
  }

  // Asking for one object cannot tell a missing bucket from a missing file. A key that may not list can still write.
  await client.listObjects({ Bucket, Prefix: base, MaxKeys: 1 }).catch((error) => {
    if (codeOf(error) === 'AccessDenied') return;
    client.destroy();
    throw error;
  });

  return {
    location: shown,
    put: (path, data) => uploading(put, path, data),
    read: async (path) => (await client.getObject(at(path)).catch(unlessAbsent))?.Body as Readable | undefined,
    async stat(path) {
      const head = await client.headObject(at(path)).catch(nameDenial).catch(unlessAbsent);
      return head && { size: head.ContentLength ?? 0, modified: head.LastModified ?? new Date(0) };
    },
    delete: async (path) => void (await client.deleteObject(at(path)).catch(unlessAbsent)),
    // The first version of the call: more servers that speak S3 can page through it than through the second.
    async *list(folder) {
      let Marker: string | undefined;
      do {
        const { Contents = [], IsTruncated } = await client.listObjects({ Bucket, Prefix: base + folder, Marker });
        for (const { Key } of Contents) if (Key && !Key.endsWith('/')) yield Key.slice(base.length);
        Marker = IsTruncated ? Contents.at(-1)?.Key : undefined;
      } while (Marker);
    },
    close: async () => client.destroy(),
  };
}
