name: Set up
description: Installs Node, the Rust in .rust-version and the development tools
inputs:
  node:
    description: The version of Node
    default: '^24.15'
  target:
    description: A Rust target to install beside the host's
    default: ''
runs:
  using: composite
  steps:
    - uses: actions/setup-node@v6
      with:
        node-version: ${{ inputs.node }}
        package-manager-cache: false
    - shell: bash
      env:
        TARGET: ${{ inputs.target }}
      run: |
        version=$(cat .rust-version)
        rustup toolchain install "$version" --profile minimal --component clippy,rustfmt --no-self-update
        rustup default "$version"
        if [ -n "$TARGET" ]; then rustup target add "$TARGET"; fi
        npm ci --ignore-scripts
