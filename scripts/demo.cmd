@echo off
rem Installs streamasr into .venv and takes a coffee order. Arguments go to `streamasr demo`.
setlocal
call "%~dp0environment.cmd" --editable ".[all]"
if errorlevel 1 exit /b 2
"%~dp0..\.venv\Scripts\python.exe" -m streamasr demo %*
