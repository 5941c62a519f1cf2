name: Smoke-test tools
description: Installs what the smoke test needs, since it skips a test whose tool is missing.

runs:
  using: composite
  steps:
    - if: runner.os == 'Linux'
      shell: bash
      run: |
        sudo apt-get update
        sudo apt-get install -y bubblewrap tmux
        sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0
    - if: runner.os == 'macOS'
      shell: bash
      run: brew install tmux
