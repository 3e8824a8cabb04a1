@echo off
rem Finds or installs uv, creates .venv if necessary, and passes its arguments to `uv pip install`.
setlocal
cd /d "%~dp0.."
set "VIRTUAL_ENV=%CD%\.venv"
set "PATH=%PATH%;%CD%\.venv-uv\Scripts"

uv --version >nul 2>nul
if not errorlevel 1 goto create_environment
echo Installing uv into .venv-uv 1>&2
python -m venv --clear .venv-uv
if errorlevel 1 (
    echo This needs uv or a 64-bit Python on PATH. 1>&2
    exit /b 2
)
.venv-uv\Scripts\python.exe -m pip install --disable-pip-version-check uv
if errorlevel 1 exit /b 2

:create_environment
.venv\Scripts\python.exe -c "import sys; sys.exit(sys.version_info < (3, 14))" 2>nul
if not errorlevel 1 goto install_packages
rem uv downloads this version if it is not installed.
if not defined PYTHON set /p PYTHON=<.python-version
uv venv --clear --seed --python "%PYTHON%" .venv
if errorlevel 1 exit /b 2

:install_packages
uv pip install --constraints constraints.txt %*
