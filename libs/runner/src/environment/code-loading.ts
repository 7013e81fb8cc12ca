import { canonicalName } from '@sealpost/process';
import { SealpostError } from '@sealpost/protocol';
import { hasHarmlessValue } from './harmless-values.ts';

/** Exact names where a prefix would catch everyday secrets: LD_SDK_KEY is LaunchDarkly's. */
const NAMES = new Set(
  `PATH PATHEXT COMSPEC HOME SHELL XDG_CONFIG_HOME XDG_CONFIG_DIRS XDG_DATA_HOME XDG_DATA_DIRS
  LD_PRELOAD LD_AUDIT LD_LIBRARY_PATH LD_ORIGIN_PATH LD_DEBUG_OUTPUT LD_PROFILE LD_PROFILE_OUTPUT LIBPATH
  GCONV_PATH GETCONF_DIR GLIBC_TUNABLES LOCPATH NLSPATH MALLOC_TRACE
  OPENSSL_CONF OPENSSL_CONF_INCLUDE OPENSSL_ENGINES OPENSSL_MODULES SASL_PATH KRB5_CONFIG GSS_MECH_CONFIG
  GIO_EXTRA_MODULES GIO_MODULE_DIR GTK_MODULES GTK_PATH QT_PLUGIN_PATH
  BASH_ENV BASH_LOADABLES_PATH BASHOPTS SHELLOPTS ENV CDPATH FPATH IFS PROMPT_COMMAND PS0 PS1 PS2 PS4 ZDOTDIR
  PSModulePath PSMODULEPATH
  NODE_OPTIONS NODE_PATH NODE_REPL_EXTERNAL_MODULE NODE_COMPILE_CACHE BUN_OPTIONS BUN_INSPECT
  ESBUILD_BINARY_PATH YARN_RC_FILENAME YARN_YARN_PATH
  PYTHONPATH PYTHONHOME PYTHONSTARTUP PYTHONUSERBASE PYTHONPLATLIBDIR PYTHONPYCACHEPREFIX PYTHONEXECUTABLE
  PYTHONINSPECT PYTHONBREAKPOINT PYTHONWARNINGS PYTHON_PRESITE GUNICORN_CMD_ARGS
  PERL5OPT PERL5LIB PERLLIB PERL5DB PERL5SHELL
  RUBYOPT RUBYLIB RUBYPATH RUBYSHELL RUBYGEMS_GEMDEPS GEM_HOME GEM_PATH BUNDLE_GEMFILE
  JAVA_TOOL_OPTIONS JDK_JAVA_OPTIONS _JAVA_OPTIONS OPENJ9_JAVA_OPTIONS IBM_JAVA_OPTIONS JAVA_OPTS JVM_OPTS
  CATALINA_OPTS MAVEN_OPTS GRADLE_OPTS CLASSPATH JAVA_HOME
  DOTNET_STARTUP_HOOKS DOTNET_ADDITIONAL_DEPS DOTNET_ROOT ASPNETCORE_HOSTINGSTARTUPASSEMBLIES
  PHPRC PHP_INI_SCAN_DIR TCLLIBPATH R_PROFILE R_PROFILE_USER
  ERL_FLAGS ERL_AFLAGS ERL_ZFLAGS ERL_LIBS ELIXIR_ERL_OPTIONS GOFLAGS RUSTC_WRAPPER
  GIT_SSH GIT_SSH_COMMAND GIT_ASKPASS GIT_EXEC_PATH GIT_EXTERNAL_DIFF GIT_PROXY_COMMAND GIT_TEMPLATE_DIR
  GIT_EDITOR GIT_SEQUENCE_EDITOR GIT_PAGER GIT_DIR GIT_ALLOW_PROTOCOL SSH_ASKPASS SUDO_ASKPASS
  EDITOR VISUAL PAGER MANPAGER BROWSER LESSOPEN LESSCLOSE VIMINIT EXINIT TAR_OPTIONS RSYNC_RSH`.split(/\s+/),
);

/** Where Windows and its programs find their libraries and settings. Elsewhere these names mean nothing. */
const ON_WINDOWS = /^(SYSTEMROOT|WINDIR|USERPROFILE|HOME(DRIVE|PATH)|(LOCAL)?APPDATA|PROGRAM(DATA|FILES))$/;

const FAMILIES = [
  // The shell hook's notes say what a shell sets on leaving a folder.
  /^_sealpost_/i,
  /^(DYLD_|BASH_FUNC_|LUA_(INIT|C?PATH)|(COR|CORECLR|DOTNET)_PROFILER)/,
  /^GIT_CONFIG($|_(GLOBAL|SYSTEM|PARAMETERS|COUNT|KEY_|VALUE_))/,
  /^npm_config_(node.options|script.shell|shell|git|(user|global)config)$/i,
];

export function loadsCode(name: string, value: string): boolean {
  const listed =
    NAMES.has(name) ||
    FAMILIES.some((family) => family.test(name)) ||
    (process.platform === 'win32' && ON_WINDOWS.test(name));
  return listed && !hasHarmlessValue(name, value);
}

/**
 * Keeps the right to write a secret from becoming the right to run code on every machine that reads it.
 * Returns whether `allowed` let such a secret through.
 */
export function refuseCodeLoading(secrets: ReadonlyMap<string, string>, allowed: readonly string[]): boolean {
  const found = [...secrets].filter(([name, value]) => loadsCode(canonicalName(name), value));
  const exempt = allowed.map(canonicalName);
  const refused = found.map(([name]) => name).filter((name) => !exempt.includes(canonicalName(name)));
  if (refused.length === 0) return found.length > 0;
  const flags = refused.map((name) => `--allow-env ${name}`).join(' ');
  throw new SealpostError(
    'code_loading_variable',
    `the secrets set ${refused.join(', ')}, which can make a program load other code`,
    `remove that from the set, or add ${flags} if you trust everyone who can write to it`,
  );
}
