@echo off
rem Sets up .venv and runs the tests that need no POSIX system. Arguments go to pytest.
setlocal
call "%~dp0environment.cmd" --editable ".[all]" --group test
if errorlevel 1 exit /b 2
cd /d "%~dp0.."
.venv\Scripts\python.exe -m pytest tests/platforms tests/language/syntax tests/language/en %*
