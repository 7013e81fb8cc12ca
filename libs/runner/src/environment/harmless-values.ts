// Each rule lists what is known to be harmless, so an option that a runtime adds tomorrow is refused.

type Rule = (value: string) => boolean;

/** Every word matches one of the patterns. Dropping quotes can only make more words, never hide one. */
function words(...patterns: string[]): Rule {
  return (value) => {
    const harmless = new RegExp(`^(${patterns.join('|')})?$`);
    return value
      .replaceAll('"', '')
      .split(/\s+/)
      .every((word) => harmless.test(word));
  };
}

const nodeWords = words(
  '\\w[\\w-]*',
  '--(max-(old|semi)-space-size(-percentage)?|max-http-header-size|stack-trace-limit|v8-pool-size)(=\\d+)?',
  '--(dns-result-order|unhandled-rejections|disable-warning|disable-proto|title)(=[\\w-]+)?',
  '--network-family-autoselection-attempt-timeout(=\\d+)?',
  '--(no-)?(warnings|deprecation|enable-source-maps|network-family-autoselection|addons)',
  '--(trace|throw|pending)-(warnings|deprecation|uncaught|exit)',
  '--(no-)?experimental-(vm-modules|fetch|websocket|sqlite|webstorage|(strip|transform)-types)',
  '--(no-)?(experimental-(require-module|detect-module|json-modules|specifier-resolution=node)|strip-types)',
  '--(use-(openssl|bundled|system)-ca|use-env-proxy|openssl-legacy-provider|tls-(min|max)-v1\\.[23])',
  '--(expose-gc|jitless|preserve-symlinks(-main)?|abort-on-uncaught-exception|disable-sigusr1)',
  '--(frozen-intrinsics|zero-fill-buffers|disallow-code-generation-from-strings|no-experimental-[a-z-]+)',
);
const node: Rule = (value) => nodeWords(value.replaceAll('_', '-'));

const LOADING_PROPERTY =
  '[\\w.-]*([Cc]lass|[Ll]oader|[Pp]ath|[Aa]gent|[Cc]onfig|[Pp]rovider|[Ff]actory|[Mm]anager|[Hh]andler|' +
  '[Ll]ibrary|[Mm]odule|[Ss]erial|security|management|naming|jndi|rmi\\.|home|dirs)';
const java = words(
  '-X(mx|ms|mn|ss)\\d+[kmgtKMGT]?',
  '-XX:[+-]\\w+',
  '-XX:\\w+=\\d+(\\.\\d+)?[kmgtKMGT]?',
  '-XX:HeapDumpPath=[\\w./-]+',
  '-(server|ea|da|verbose:gc|Xshare:\\w+)',
  '--add-(opens|exports)=[\\w./]+=ALL-UNNAMED',
  '-Duser\\.timezone=[\\w/+-]+',
  '-Djava\\.io\\.tmpdir=/tmp',
  '-Djava\\.security\\.egd=file:/dev/(\\./)?u?random',
  `-D(?!${LOADING_PROPERTY})[\\w.-]+(=[\\w.,-]*)?`,
);

const oneOf =
  (...values: string[]): Rule =>
  (value) =>
    values.includes(value);
const editor = oneOf('vi', 'vim', 'nvim', 'nano', 'emacs', 'code', 'code --wait', 'true');
const pager = oneOf('cat', 'less', 'more');

const RULES: [RegExp, Rule][] = [
  [/^(NODE_OPTIONS|npm_config_node.options)$/i, node],
  [/JAVA_(TOOL_)?OPTIONS$|^(JAVA|JVM|CATALINA|MAVEN|GRADLE)_OPTS$/, java],
  // A stage's name, as opposed to a path or an expansion for the shell to read at its start.
  [/^ENV$/, (value) => /^[\w-]+$/.test(value)],
  [/^RUBYOPT$/, words('-w', '-W[012]?', '-W:[\\w-]+', '--[yz]?jit', '--(en|dis)able[=-][\\w-]+')],
  [/^PERL5OPT$/, words('-[wWtT]', '-C\\w*', '-M(strict|warnings|utf8)')],
  // A category with a dot in it is imported.
  [/^PYTHONWARNINGS$/, (value) => value.split(',').every((filter) => !filter.split(':')[2]?.includes('.'))],
  [/^PYTHONBREAKPOINT$/, oneOf('0')],
  [/^GUNICORN_CMD_ARGS$/, words('--(workers|threads|timeout|bind|log-level)(=[\\w.:]+)?', '[\\w.:]+')],
  [/^GOFLAGS$/, words('-mod=\\w+', '-trimpath', '-buildvcs=\\w+', '-tags=[\\w,]+')],
  [/^BROWSER$/, oneOf('none', 'false', 'chrome', 'chromium', 'firefox')],
  [/^SHELL$/, (value) => /^(\/usr)?\/bin\/(ba|da|z)?sh$/.test(value)],
  [/(EDITOR|VISUAL)$/, editor],
  [/PAGER$/, pager],
];

/** Whether a variable that can load code does not, with this value. */
export function hasHarmlessValue(name: string, value: string): boolean {
  // An empty PATH means the current folder.
  if (value === '') return name !== 'PATH';
  return RULES.find(([names]) => names.test(name))?.[1](value) ?? false;
}
