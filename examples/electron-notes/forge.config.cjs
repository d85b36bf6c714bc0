const { copyFile } = require('node:fs/promises')
const { join } = require('node:path')

module.exports = {
  packagerConfig: {
    asar: { unpack: 'pulka.*.node' },
    osxUniversal: { singleArchFiles: 'pulka.*.node' },
  },
  hooks: {
    async packageAfterCopy(_config, buildPath, _electronVersion, platform, arch) {
      const name = { linux: `linux-${arch}-gnu`, win32: `win32-${arch}-msvc` }[platform] ?? `darwin-${arch}`
      await copyFile(require.resolve(`@pulka/${name}`), join(buildPath, '.vite/build', `pulka.${name}.node`))
    },
  },
  plugins: [
    {
      name: '@electron-forge/plugin-vite',
      config: {
        build: [
          { entry: 'main/index.ts', target: 'main', config: 'vite.node.config.mjs' },
          { entry: 'preload.ts', target: 'preload', config: 'vite.node.config.mjs' },
        ],
        renderer: [{ name: 'page', config: 'vite.page.config.mjs' }],
      },
    },
  ],
}
