name: Check

on: [push, pull_request]

permissions:
  contents: read

jobs:
  tests:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - name: Allow user namespaces, which the local sandbox needs
        run: sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0
      # The tests start a Docker engine of their own. That needs privileges, and a /tmp that is not an overlay.
      - name: Run every check, as root on Debian
        run: >-
          docker run --rm --init --privileged --cgroupns=host --volume /tmp --volume "$PWD:/checkout:ro" node:22-bookworm
          sh -ec 'chmod 1777 /tmp; cp -R /checkout /arbiter; exec /arbiter/.ci/run'

  executable:
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: denoland/setup-deno@v2
        with:
          deno-version: 2.9.6
      - uses: ./.github/actions/smoke-tools
      - run: deno task compile
      - run: .ci/smoke "$PWD/release/arbiter-x86_64-unknown-linux-gnu"
