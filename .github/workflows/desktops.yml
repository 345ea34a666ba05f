# The quick tests and the demo on each desktop, with marmam installed as the README tells a user to install it.
name: Desktops

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    env:
      OPENBLAS_NUM_THREADS: "1"
      UV_TOOL_DIR: ${{ github.workspace }}/.venv/tools
      UV_TOOL_BIN_DIR: ${{ github.workspace }}/.venv/bin
    steps:
      - uses: actions/checkout@v4
      - uses: astral-sh/setup-uv@v6

      # Linux and Apple Silicon get JAGS with pyjags. Windows reaches it through R.
      - if: runner.os == 'Windows'
        uses: r-lib/actions/setup-r@v2
      - name: Install JAGS and rjags
        if: runner.os == 'Windows'
        shell: pwsh
        run: |
          curl.exe --fail --location --output JAGS.exe https://downloads.sourceforge.net/project/mcmc-jags/JAGS/4.x/Windows/JAGS-4.3.1.exe
          Start-Process -Wait -FilePath ./JAGS.exe -ArgumentList /S
          Rscript -e "install.packages('rjags'); library(rjags)"

      - name: Install marmam
        run: |
          uv tool install --python 3.13 --constraints constraints.txt --with pytest --with pytest-xdist --with hypothesis --with xlwt .
          echo "$UV_TOOL_BIN_DIR" >> "$GITHUB_PATH"
          if [ "$RUNNER_OS" = Windows ]; then programs=Scripts; else programs=bin; fi
          echo "TOOL_PYTHON=$UV_TOOL_DIR/marmam/$programs/python" >> "$GITHUB_ENV"
      - run: marmam doctor
      - name: Quick tests
        run: |
          "$TOOL_PYTHON" -P -m pytest --numprocesses 2 --dist loadfile --download @tests/quick.txt
      - name: Tests of Windows itself
        if: runner.os == 'Windows'
        run: |
          "$TOOL_PYTHON" -P -m pytest -m windows tests/windows
      - name: Demo
        run: marmam fit grey-seal
