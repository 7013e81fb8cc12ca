import { describe, expect, it } from 'vitest';
import { prepareLaunch } from '../src/environment/prepare.ts';

function prepare(assignment, options = {}, inherited = {}) {
  const [name, value] = assignment.split(/=(.*)/s);
  const launch = prepareLaunch(
    { command: '/bin/sh', args: [], ...options },
    new Map([[name, value]]),
    inherited,
  );
  return `${name}=${launch.env[name]}`;
}

describe('a secret that loads code', () => {
  it.each([
    'LD_PRELOAD=x.so',
    'LD_AUDIT=x.so',
    'LD_LIBRARY_PATH=/x',
    'DYLD_INSERT_LIBRARIES=/x',
    'GCONV_PATH=/x',
    'PATH=/x',
    'PATH=',
    'HOME=/x',
    'BASH_ENV=x',
    'ENV=./x.sh',
    'ENV=$(x)',
    'ENV=production\n/x',
    'NODE_PATH=/x',
    'NODE_OPTIONS=--require x',
    'NODE_OPTIONS=-r x',
    'NODE_OPTIONS=--max-old-space-size=4096 --import=x',
    'NODE_OPTIONS="--require" x',
    'NODE_OPTIONS=--re"qu"ire x',
    'NODE_OPTIONS="\\-\\-require" x',
    'NODE_OPTIONS=--experimental_loader x',
    'NODE_OPTIONS=__require x',
    'NODE_OPTIONS=--inspect-brk',
    'NODE_OPTIONS=--openssl-config=x',
    'npm_config_node_options=--require x',
    'NPM_CONFIG_SCRIPT_SHELL=x',
    'PYTHONSTARTUP=x',
    'PYTHONPATH=x',
    'PYTHONWARNINGS=ignore,all:0:module.x:0:0',
    'PERL5OPT=-Mx',
    'RUBYOPT=-wrx',
    'JAVA_TOOL_OPTIONS=-Xmx1g -javaagent:x.jar',
    "JAVA_TOOL_OPTIONS='-agentlib:jdwp'",
    '_JAVA_OPTIONS=-XX:OnOutOfMemoryError=x',
    'JDK_JAVA_OPTIONS=@x',
    'JAVA_OPTS=-Djava.system.class.loader=X',
    'GIT_SSH_COMMAND=x',
    'GIT_CONFIG_KEY_0=core.pager',
    'BROWSER=sh',
    'CORECLR_PROFILER_PATH=/x',
  ])('%j passes only when allowed', (assignment) => {
    const [name] = assignment.split('=');
    expect(prepare(assignment, { allowEnv: [name] })).toBe(assignment);
    expect(() => prepare(assignment)).toThrow(`the secrets set ${name},`);
  });

  it('marks the launch, so that no helper that runs as root is given it', () => {
    const options = { command: '/bin/sh', args: [], allowEnv: ['LD_PRELOAD'] };
    expect(prepareLaunch(options, new Map([['LD_PRELOAD', 'x.so']]), {}).loadsCode).toBe(true);
    expect(prepareLaunch(options, new Map([['PORT', '80']]), {}).loadsCode).toBe(false);
  });

  it('is no reason to stop when the inherited variable wins', () => {
    expect(prepare('PATH=/x', { preserveEnv: true }, { PATH: '/bin' })).toBe('PATH=/bin');
  });
});

it.each([
  'NODE_OPTIONS=--max-old-space-size=4096',
  'NODE_OPTIONS="--max_old_space_size=4096"  --enable-source-maps --dns-result-order ipv4first',
  'NODE_OPTIONS=',
  'NODE_ENV=production',
  'ENV=production',
  'JAVA_TOOL_OPTIONS=-Xmx1g',
  'JAVA_OPTS=-XX:+UseG1GC -XX:MaxRAMPercentage=75.0 -Dspring.profiles.active=prod -Duser.timezone=Europe/Oslo',
  'RUBYOPT=-W0 --yjit',
  'PYTHONWARNINGS=ignore::DeprecationWarning:some.module',
  'PYTHONUNBUFFERED=1',
  'BROWSER=none',
  'LD_SDK_KEY=sdk-1',
  'GIT_COMMIT=abc',
  'UPLOAD_PATH=/srv',
  'constructor=x',
])('passes the everyday %j', (assignment) => {
  expect(prepare(assignment, { preserveEnv: true })).toBe(assignment);
});

it('refuses what an environment cannot carry, without quoting it', () => {
  expect(() => prepare('KEY=a\0b')).toThrow(/^KEY holds a NUL byte, which an environment cannot carry$/);
  expect(() => prepare('=value')).toThrow('a secret has a name that is empty');
});
