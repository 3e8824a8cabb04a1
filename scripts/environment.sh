# Sourced by the other scripts, after they set `root` to the repository's directory.
# It finds or installs uv, creates .venv if necessary, and defines `install_packages`.
# `environment_name` replaces .venv, and `resolution_option` replaces the pinned versions.

export VIRTUAL_ENV=$root/${environment_name:-.venv}
export PATH=$VIRTUAL_ENV/bin:$PATH:$root/.venv-uv/bin

if ! command -v uv >/dev/null; then
    echo "Installing uv into $root/.venv-uv" >&2
    # In the repository, pyenv's python3 would require the version in .python-version.
    if ! (cd / && python3 -m venv --clear "$root/.venv-uv"); then
        echo "This needs uv, or a python3 with venv (python3-venv on Debian)." >&2
        exit 2
    fi
    "$root/.venv-uv/bin/python" -m pip install --disable-pip-version-check uv >&2
fi

if ! "$VIRTUAL_ENV/bin/python" -c 'import sys; sys.exit(sys.version_info < (3, 14))' 2>/dev/null; then
    # uv downloads this version if it is not installed.
    uv venv --clear --seed --python "${PYTHON:-$(<"$root/.python-version")}" "$VIRTUAL_ENV"
fi

# Arguments: those of `uv pip install`, with paths relative to the repository.
install_packages() {
    uv pip install --directory "$root" "${resolution_option:---constraints=constraints.txt}" "$@"
}
