import { expect, test } from 'vitest';
import {
  checkLoneValue,
  decodeText,
  describeFinding,
  fileCipher,
  readEnvFile,
  writeFormat,
} from '../src/index.ts';

const base64 = (length) => 'zq9x'.repeat(length / 4);
const SOPS = `ENC[AES256_GCM,data:${base64(8)},iv:${base64(44)},tag:${base64(24)},type:str]`;
const read = (text, options = {}) =>
  readEnvFile(Buffer.from(text, 'latin1'), { fileName: '.env', ...options });
function refusal(work) {
  try {
    work();
  } catch (error) {
    return `${error.message}\n${error.hint}`;
  }
}

test.each([
  ['sops', SOPS],
  ['sops', `password: ${SOPS}\n`],
  ['ejson', `EJ[1:${base64(44)}:${base64(32)}:${base64(32)}]`],
  ['dotenvx', `encrypted:${base64(132)}`],
  ['ansible-vault', '$ANSIBLE_VAULT;1.1;AES256\n3132zq9x'],
  ['hiera-eyaml', `ENC[PKCS7,${base64(40)}]`],
  ['Jasypt', `ENC(${base64(24)})`],
  ['Spring', `{cipher}${base64(24)}`],
  ['Vault transit', `vault:v1:${base64(40)}`],
  ['AWS KMS', `AQICAH${base64(120)}`],
  ['1Password', 'op://zq9x vault/db/password'],
  ['1Password', 'postgres://app:{{ op://zq9x/db/password }}@db/app'],
  ['Azure', '@Microsoft.KeyVault(SecretUri=https://zq9x.example/secrets/db)'],
  ['vals', 'ref+vault://zq9x/db#/password'],
  ['Vault', 'vault:secret/data/zq9x#password'],
])('a value of %s stops unless it is asked for, and is never repeated (%#)', (tool, value) => {
  const file = writeFormat('dotenv', { variables: [{ name: 'A', value }] });
  for (const message of [refusal(() => read(file)), refusal(() => checkLoneValue('A', value))]) {
    expect(message).toContain(tool);
    expect(message).not.toContain('zq9x');
  }
  const { document, warnings } = read(file, { literal: true });
  expect(document.variables).toEqual([{ name: 'A', value }]);
  expect(warnings.at(-1).cause).toContain(tool);
  expect(checkLoneValue('A', value, true)).toContain(tool);
});

test.each([
  'encrypted:yes',
  'ENC(x)',
  'shop://a/b/c',
  'vault:8200',
  'https://vault.example/v1/secret#x',
  'arn:aws:secretsmanager:eu-west-1:1:secret:db',
])('%s is an ordinary value', (value) => {
  expect(read(`A='${value}'`).warnings).toEqual([]);
  expect(checkLoneValue('A', value)).toBeUndefined();
});

test('the advice names the file and the set, whatever else is wrong with the file', () => {
  const origin = { fileName: 'my .env.production', label: 'API', env: 'prod' };
  expect(refusal(() => read(`stray\nA=${SOPS}\nB=${SOPS}`, origin))).toBe(
    'cannot read my .env.production:2: encrypted by sops, and 1 more\n' +
      "use: sops --decrypt --input-type dotenv --output-type json 'my .env.production' | " +
      'sealpost import --label API --env prod --file -',
  );
});

test.each([
  ['git-crypt', '\0GITCRYPT\0\xe5\xfa'],
  ['age', 'age-encryption.org/v1\n-> X25519 abc\n\xff'],
  ['openssl', 'Salted__\xff\x01'],
  ['ansible-vault', '$ANSIBLE_VAULT;1.1;AES256\n3132'],
  ['gpg', '\x8c\x0d\x04\x09\x03'],
])('a file that %s encrypted is named as that', (tool, file) => {
  expect(refusal(() => read(file, { literal: true }))).toContain(tool);
});

test('an edit is told how to keep such a value, and of no pipe', () => {
  const [warning] = read(`A=${SOPS}`, { isDraft: true, literal: true }).warnings;
  expect(describeFinding('a', { ...warning, severity: 'doubt' })).toBe(
    'a:1: A: encrypted by sops; pass --literal to store it as it is, or decrypt it with that tool first',
  );
});

test('every reader of text knows a locked file, and takes no accent for a packet', () => {
  expect(() => decodeText(Buffer.from('\0GITCRYPT\0'), { fileName: 'a' })).toThrow('git-crypt has locked');
  expect(fileCipher(Buffer.from('État: 1'))).toBeUndefined();
});
