name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  lint:
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v6
        with: { persist-credentials: false }
      - uses: ./.github/actions/setup
      - run: npm run lint
      - run: npm run lint:platforms

  oldest-rust:
    name: the oldest Rust that Cargo.toml allows
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v6
        with: { persist-credentials: false }
      - run: |
          version=$(sed -n 's/^rust-version = "\(.*\)"$/\1/p' Cargo.toml)
          rustup toolchain install "$version" --profile minimal --no-self-update
          cargo "+$version" build --locked -p pulka-binding
          cargo "+$version" test --locked --workspace --exclude pulka-binding

  build:
    name: build ${{ matrix.platform }}
    runs-on: ${{ matrix.host }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        include:
          # Zig links the Linux binaries, against glibc 2.28 as Node itself is, or against musl.
          - { platform: linux-x64-gnu, target: x86_64-unknown-linux-gnu, host: ubuntu-24.04, cross: --cross-compile }
          - { platform: linux-arm64-gnu, target: aarch64-unknown-linux-gnu, host: ubuntu-24.04, cross: --cross-compile }
          - { platform: linux-x64-musl, target: x86_64-unknown-linux-musl, host: ubuntu-24.04, cross: --cross-compile }
          - { platform: linux-arm64-musl, target: aarch64-unknown-linux-musl, host: ubuntu-24.04, cross: --cross-compile }
          - { platform: darwin-x64, target: x86_64-apple-darwin, host: macos-15 }
          - { platform: darwin-arm64, target: aarch64-apple-darwin, host: macos-15 }
          - { platform: win32-x64-msvc, target: x86_64-pc-windows-msvc, host: windows-2025 }
          - { platform: win32-arm64-msvc, target: aarch64-pc-windows-msvc, host: windows-2025 }
    env:
      MACOSX_DEPLOYMENT_TARGET: '11.0'
    steps:
      - uses: actions/checkout@v6
        with: { persist-credentials: false }
      - uses: ./.github/actions/setup
        with:
          target: ${{ matrix.target }}
      - if: runner.os == 'Linux'
        run: |
          python3 -m venv "$RUNNER_TEMP/zig"
          "$RUNNER_TEMP/zig/bin/pip" install 'cargo-zigbuild==0.24.0' 'ziglang==0.14.1'
          echo "$RUNNER_TEMP/zig/bin" >> "$GITHUB_PATH"
      # A static C runtime spares users the Visual C++ redistributable.
      - if: endsWith(matrix.platform, '-msvc')
        run: echo 'RUSTFLAGS=-C target-feature=+crt-static' >> "$GITHUB_ENV"
      - run: npm run build:addon -- --target "$TRIPLE" ${CROSS:+"$CROSS"}
        env:
          TRIPLE: ${{ matrix.target }}
          CROSS: ${{ matrix.cross }}
      - uses: actions/upload-artifact@v7
        with:
          name: binary-${{ matrix.platform }}
          path: pulka.${{ matrix.platform }}.node
          if-no-files-found: error

  source:
    name: Rust tests and installers on ${{ matrix.host }}
    runs-on: ${{ matrix.host }}
    timeout-minutes: 75
    strategy:
      fail-fast: false
      matrix:
        host: [ubuntu-24.04, macos-15, windows-2025]
    steps:
      - uses: actions/checkout@v6
        with: { persist-credentials: false, fetch-depth: 0 }
      - uses: ./.github/actions/setup
      - run: cargo test --locked --workspace --exclude pulka-binding
      - run: npm run test:install

  test:
    name: test ${{ matrix.system.platform }} on Node ${{ matrix.node }}
    needs: build
    runs-on: ${{ matrix.system.host }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        node: ['20', '22', '24']
        system:
          - { platform: linux-x64-gnu, host: ubuntu-24.04 }
          - { platform: linux-arm64-gnu, host: ubuntu-24.04-arm }
          - { platform: darwin-x64, host: macos-15-intel }
          - { platform: darwin-arm64, host: macos-15 }
          - { platform: win32-x64-msvc, host: windows-2025 }
          - { platform: win32-arm64-msvc, host: windows-11-arm }
    steps:
      - uses: actions/checkout@v6
        with: { persist-credentials: false }
      - uses: ./.github/actions/setup
        with:
          node: ${{ matrix.node }}
      - if: runner.os == 'Linux'
        run: sudo apt-get update -qq && sudo apt-get install -y -qq strace
      - uses: actions/download-artifact@v8
        with:
          name: binary-${{ matrix.system.platform }}
      - run: npm run build:ts
      - run: cargo build --locked -p pulka-interop
      - run: npx ava
      # The tests of a full disk mount one, so the run above skipped them.
      - if: runner.os == 'Linux'
        run: sudo env "PATH=$PATH" npx ava __test__/durability

  # These images have no Rust, so they run the tests of the package and of the manual.
  test-musl:
    name: test ${{ matrix.system.platform }} on Node ${{ matrix.node }}
    needs: build
    runs-on: ${{ matrix.system.host }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        node: ['20', '22', '24']
        system:
          - { platform: linux-x64-musl, host: ubuntu-24.04 }
          - { platform: linux-arm64-musl, host: ubuntu-24.04-arm }
    steps:
      - uses: actions/checkout@v6
        with: { persist-credentials: false }
      - uses: actions/download-artifact@v8
        with:
          name: binary-${{ matrix.system.platform }}
      - run: >-
          docker run --rm --volume "$PWD:/pulka" --workdir /pulka "$IMAGE"
          sh -c 'npm run build:ts && npx ava __test__/package __test__/docs'
        env:
          IMAGE: node:${{ matrix.node }}-alpine

  electron:
    name: Electron on ${{ matrix.platform }}
    needs: build
    runs-on: ${{ matrix.host }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        include:
          - { platform: linux-x64-gnu, host: ubuntu-24.04, binaries: linux-x64-gnu }
          # With both binaries, the notes app is packaged as a universal one.
          - { platform: darwin-arm64, host: macos-15, binaries: 'darwin-*' }
          - { platform: win32-x64-msvc, host: windows-2025, binaries: win32-x64-msvc }
    steps:
      - uses: actions/checkout@v6
        with: { persist-credentials: false }
      - uses: ./.github/actions/setup
      - uses: actions/download-artifact@v8
        with:
          pattern: binary-${{ matrix.binaries }}
          merge-multiple: true
      # Ubuntu denies unknown programs the user namespaces that Chromium's sandbox is built on.
      - if: runner.os == 'Linux'
        run: |
          sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0
          xvfb-run --auto-servernum npm run test:electron
      - if: runner.os != 'Linux'
        run: npm run test:electron
