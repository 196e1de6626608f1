import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempDir } from './harness.js';

/** A private certificate authority. `issue` takes a name such as `IP:127.0.0.1`. */
export function authority(context, name = 'Test') {
  const make = (subject: string, ...more: string[]) => {
    const [keyFile, file] = ['key.pem', 'cert.pem'].map((base) => join(tempDir(), base));
    const args = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 -subj /CN=${subject}`;
    try {
      execFileSync('openssl', [...args.split(' '), '-keyout', keyFile, '-out', file, ...more], { stdio: 'ignore' });
    } catch {
      context.skip('needs openssl 3, to make certificates');
    }
    return { keyFile, file, key: readFileSync(keyFile, 'utf8'), cert: readFileSync(file, 'utf8') };
  };
  const root = make(name);
  const signing = ['-CA', root.file, '-CAkey', root.keyFile, '-addext', 'basicConstraints=CA:FALSE'];
  return { ...root, issue: (altName: string) => make('site', ...signing, '-addext', `subjectAltName=${altName}`) };
}
