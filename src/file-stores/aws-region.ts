import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { decodeFile } from '../select/file-text.js';
import { namedHome } from '../util/home.js';

/**
 * The region in the environment, or else in the user's profile. The SDK's own search is not used: where it finds none, it
 * waits for EC2's metadata service, and S3 itself redirects a request that is sent to the wrong region.
 */
export async function awsRegion(): Promise<string> {
  const { AWS_REGION, AWS_DEFAULT_REGION, AWS_PROFILE, AWS_CONFIG_FILE, AWS_SHARED_CREDENTIALS_FILE } = process.env;
  const profile = AWS_PROFILE || 'default';
  const folder = join(namedHome() ?? '/', '.aws');
  return (
    AWS_REGION ||
    AWS_DEFAULT_REGION ||
    (await regionIn(AWS_SHARED_CREDENTIALS_FILE || join(folder, 'credentials'), profile)) ||
    (await regionIn(AWS_CONFIG_FILE || join(folder, 'config'), profile)) ||
    'us-east-1'
  );
}

async function regionIn(file: string, profile: string): Promise<string | undefined> {
  const text = await readFile(file).then(decodeFile, () => '');
  let section: string | undefined;
  for (const line of text.split(/[\r\n]+/)) {
    section = /^\s*\[\s*(?:profile\s+)?["']?(.*?)["']?\s*\]/.exec(line)?.[1] ?? section;
    const region = section === profile && /^\s*region\s*=\s*([\w-]+)/i.exec(line)?.[1];
    if (region) return region;
  }
  return undefined;
}
