"""A quick guard against calls that Windows lacks. `scripts/test-platforms` runs the real thing."""

import ast

import pytest

from tests.support import ROOT

POSIX_MODULES = {"fcntl", "grp", "pty", "pwd", "resource", "syslog", "termios", "tty"}
POSIX_MODULES |= {"streamasr.util.posix"}
POSIX_NAMES = {
    f"{module}.{name}"
    for module, names in {
        "os": "fork forkpty killpg setsid setpgid getpgid getuid geteuid getgid chown fchmod mkfifo"
        " nice uname sysconf statvfs getloadavg sched_getaffinity sched_setaffinity pread pwrite"
        " wait wait4 WNOHANG O_NONBLOCK set_blocking register_at_fork posix_fadvise",
        "signal": "SIGKILL SIGHUP SIGPIPE SIGSTOP SIGCONT SIGCHLD SIGUSR1 SIGUSR2 SIGALRM SIGQUIT"
        " alarm pause setitimer pthread_sigmask",
        "socket": "AF_UNIX MSG_DONTWAIT SO_REUSEPORT",
        "select": "poll epoll select",
        "ctypes": "CDLL",
        "time": "clock_gettime tzset",
    }.items()
    for name in names.split()
}
POSIX_METHODS = {"add_signal_handler", "is_mount"}
POSIX_KEYWORDS = {"pass_fds", "preexec_fn", "process_group", "start_new_session"}


def offences(node):
    """What is used outside any `if` that asks about the system."""
    if isinstance(node, ast.If | ast.IfExp) and _asks_the_system(node.test):
        return
    if _is_offence(node):
        yield f"{node.lineno}: {ast.unparse(node)[:60]}"
    for child in ast.iter_child_nodes(node):
        yield from offences(child)
        if isinstance(child, ast.If) and _asks_the_system(child.test) and _returns(child):
            return


def _asks_the_system(test):
    return any(form in ast.unparse(test) for form in ("sys.platform", "hasattr(os,"))


def _returns(branch):
    return isinstance(branch.body[-1], ast.Return)


def _is_offence(node):
    match node:
        case ast.Import(names):
            return any(each.name in POSIX_MODULES for each in names)
        case ast.ImportFrom(module, names):
            used = {module, *(f"{module}.{each.name}" for each in names)}
            return not used.isdisjoint(POSIX_MODULES | POSIX_NAMES)
        case ast.Attribute(_, name):
            return name in POSIX_METHODS or ast.unparse(node) in POSIX_NAMES
        case ast.keyword(name):
            return name in POSIX_KEYWORDS
        case ast.Call(ast.Attribute(_, name), arguments, keywords):
            # Without an encoding, Windows uses its code page.
            needed = {"read_text": 1, "write_text": 2}.get(name, 0)
            return len(arguments) + len(keywords) < needed
    return False


def test_only_one_module_needs_a_posix_system():
    sources = [*ROOT.glob("streamasr/**/*.py"), *ROOT.glob("plugins/**/*.py")]
    found = [
        f"{path.relative_to(ROOT)}:{offence}"
        for path in sources
        if path.name != "posix.py"
        for offence in offences(ast.parse(path.read_bytes()))
    ]
    assert found == []


@pytest.mark.parametrize(
    "code",
    ["import fcntl", "from os import fork", "os.fork()", "run(pass_fds=[3])", "path.read_text()"],
)
def test_the_guard_finds_what_is_not_behind_a_check(code):
    assert list(offences(ast.parse(code)))
    assert not list(offences(ast.parse(f"if sys.platform == 'linux': {code}")))
