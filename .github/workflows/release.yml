# A tag such as v4.0.0 tests and builds Patrol on each platform, packs it, and publishes the packages
# with provenance. Started by hand on a branch, it stops after packing.
# docs/install.md says what has to be set up before the first release.
name: Release

on:
  push:
    tags: ["v[0-9]+.[0-9]+.[0-9]+*"]
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: release-${{ github.ref }}

defaults:
  run:
    shell: bash

jobs:
  build:
    name: ${{ matrix.platform }}
    # Each on its own kind of machine: the tests run there, and build.rs links statically only in a
    # native build.
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        include:
          - { platform: linux-x64, runner: ubuntu-24.04 }
          - { platform: linux-arm64, runner: ubuntu-24.04-arm }
          - { platform: darwin-x64, runner: macos-15-intel }
          - { platform: darwin-arm64, runner: macos-15 }
          - { platform: win32-x64, runner: windows-2025 }
    env:
      # Without this, the binary would need the Visual C++ runtime to be installed.
      CARGO_TARGET_X86_64_PC_WINDOWS_MSVC_RUSTFLAGS: -Ctarget-feature=+crt-static
    steps:
      - name: Keep line endings as they are, since files are compiled in
        run: git config --global core.autocrlf false

      - uses: actions/checkout@08c6903cd8c0fde910a37f88322edcfb5dd907a8 # v5.0.0
        with:
          persist-credentials: false

      - name: Check the tag against Cargo.toml
        if: github.ref_type == 'tag'
        run: |
          version=$(sed -n 's/^version = "\(.*\)"$/\1/p' Cargo.toml)
          if [[ $GITHUB_REF_NAME != "v$version" ]]; then
            echo "::error::The tag is $GITHUB_REF_NAME, but Cargo.toml says $version."
            exit 1
          fi

      - name: Install the Rust version that Cargo.toml names
        run: |
          rust=$(sed -n 's/^rust-version = "\(.*\)"$/\1/p' Cargo.toml)
          rustup toolchain install "$rust" --profile minimal --no-self-update
          rustup override set "$rust"

      - name: Test
        run: cargo test --locked --no-fail-fast

      - name: Build
        if: matrix.platform != 'linux-x64'
        run: cargo build --release --locked

      - name: Build and tune
        if: matrix.platform == 'linux-x64'
        run: |
          rustup component add llvm-tools
          sudo apt-get update --quiet
          sudo apt-get install --quiet --yes --no-install-recommends valgrind
          binary=$(packaging/build.py)
          install -D "$binary" target/release/patrol

      - name: Check the binary
        if: runner.os != 'Windows'
        env:
          PROFILE: ${{ matrix.platform == 'linux-x64' && 'tuned' || 'release' }}
        run: .ci/check-binary target/release/patrol "$PROFILE"

      - uses: actions/upload-artifact@330a01c490aca151604b8cf639adc76d48f6c5d4 # v5.0.0
        with:
          name: ${{ matrix.platform }}
          path: target/release/patrol${{ runner.os == 'Windows' && '.exe' || '' }}
          if-no-files-found: error

  pack:
    name: Pack
    needs: build
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    steps:
      - uses: actions/checkout@08c6903cd8c0fde910a37f88322edcfb5dd907a8 # v5.0.0
        with:
          persist-credentials: false

      - uses: actions/download-artifact@018cc2cf5baa6db3ef3c5f8a56943fffe632ef53 # v6.0.0
        with:
          pattern: "*-*64"
          path: binaries

      - name: Make the packages
        run: |
          binaries=()
          for binary in binaries/*/patrol*; do
            binaries+=("$(basename "$(dirname "$binary")")=$binary")
          done
          packaging/pack.py --out dist --repository "$GITHUB_SERVER_URL/$GITHUB_REPOSITORY" "${binaries[@]}"

      - uses: actions/upload-artifact@330a01c490aca151604b8cf639adc76d48f6c5d4 # v5.0.0
        with:
          name: packages
          path: dist
          if-no-files-found: error

  github:
    name: Publish on GitHub
    if: github.ref_type == 'tag'
    needs: pack
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    environment: release
    permissions:
      contents: write # to create the release
      id-token: write # to sign the provenance
      attestations: write # to store it
    steps:
      - uses: actions/download-artifact@018cc2cf5baa6db3ef3c5f8a56943fffe632ef53 # v6.0.0
        with:
          name: packages

      - uses: actions/attest-build-provenance@977bb373ede98d70efdf65b84cb5f73e068dcc2a # v3.0.0
        with:
          subject-path: release/*

      - name: Create the release
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
          IS_PRERELEASE: ${{ contains(github.ref_name, '-') }}
        run: >-
          gh release create "$GITHUB_REF_NAME" --verify-tag --generate-notes
          --prerelease="$IS_PRERELEASE" release/*

  npm:
    name: Publish on npm
    needs: github
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    environment: release
    permissions:
      id-token: write # for trusted publishing and provenance
    steps:
      - uses: actions/download-artifact@018cc2cf5baa6db3ef3c5f8a56943fffe632ef53 # v6.0.0
        with:
          name: packages

      # Trusted publishing needs the npm of Node 24.
      - uses: actions/setup-node@2028fbc5c25fe9cf00d9f06a71cc4710d4507903 # v6.0.0
        with:
          node-version: 24
          package-manager-cache: false

      # The main package goes last, so that nobody gets it without a binary. A second attempt skips
      # what the first one published.
      - name: Publish
        env:
          DIST_TAG: ${{ contains(github.ref_name, '-') && 'next' || 'latest' }}
        run: |
          version=${GITHUB_REF_NAME#v}
          for package in ./npm/patrol-cli-*-*-"$version".tgz "./npm/patrol-cli-$version.tgz"; do
            published=$(npm view "$(basename "$package" "-$version.tgz")@$version" version 2>/dev/null || true)
            [[ -n $published ]] || npm publish "$package" --provenance --access public --tag "$DIST_TAG"
          done

  pypi:
    name: Publish on PyPI
    needs: github
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    environment: release
    permissions:
      id-token: write # for trusted publishing and provenance
    steps:
      - uses: actions/download-artifact@018cc2cf5baa6db3ef3c5f8a56943fffe632ef53 # v6.0.0
        with:
          name: packages

      - uses: pypa/gh-action-pypi-publish@ed0c53931b1dc9bd32cbe73a98c7f6766f8a527e # v1.13.0
        with:
          packages-dir: wheels
          attestations: true
          skip-existing: true
