// Packages the notes app with the real Electron Forge and electron-builder, which it downloads.
import { cpSync, readdirSync, readFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { buildNotes } from '../../examples/electron-notes/build.js'
import { builtPlatforms, packPlatform } from '../../scripts/pack.js'
import { readJson, root } from '../../scripts/run.js'
import { platform } from './project.js'

const version = (name) => readJson(root, 'node_modules', name, 'package.json').version
const otherMac = builtPlatforms().find((name) => name !== platform && name.startsWith('darwin'))

/** On macOS the app is universal if the checkout has both binaries. */
const arch = process.platform === 'darwin' && otherMac ? 'universal' : process.arch

/** Makes a project of the notes app, with these tools. */
function setUp(project, main, tools) {
  const filter = (path) => !['dist', 'tsconfig.json'].includes(basename(path))
  cpSync(join(root, 'examples/electron-notes'), project.folder, { recursive: true, filter })
  const devDependencies = { ...tools, electron: version('electron') }
  const about = { name: 'notes', version: '1.0.0', description: 'Notes', author: 'pulka', type: 'module' }
  project.write('package.json', JSON.stringify({ ...about, main, devDependencies }))
  const install = ['install', '--prefer-offline', '--no-audit', '--no-fund']
  project.npm(...install, ...project.pack())
  if (arch === 'universal') {
    project.npm(...install, '--no-save', '--force', packPlatform(project.path('tarballs'), otherMac).tarball)
  }
}

/** The program and the resources folder of the app in `out`. */
function packaged(project, pattern) {
  const name = readdirSync(project.path('out')).find((entry) => pattern.test(entry))
  const app = project.path('out', name, process.platform === 'darwin' ? 'notes.app/Contents' : '')
  const program = { darwin: 'MacOS/notes', win32: 'notes.exe' }[process.platform] ?? 'notes'
  return {
    program: join(app, program),
    resources: join(app, process.platform === 'darwin' ? 'Resources' : 'resources'),
  }
}

/** Each takes an empty project and, to leave Electron out, the folder of a placeholder for it. */
export const packagers = {
  'Electron Forge'(project, placeholder) {
    setUp(project, '.vite/build/index.cjs', {
      '@electron-forge/cli': '^8.1.1',
      '@electron-forge/plugin-vite': '^8.1.1',
      ...Object.fromEntries(['vite', 'react', 'react-dom'].map((name) => [name, version(name)])),
    })
    if (placeholder) {
      const zip = project.path(`electron-v${version('electron')}-${process.platform}-${arch}.zip`)
      project.run('python3', [
        '-m',
        'zipfile',
        '--create',
        zip,
        ...readdirSync(placeholder).map((name) => join(placeholder, name)),
      ])
      const config = readFileSync(project.path('forge.config.cjs'), 'utf8')
      project.write('forge.config.cjs', `${config}module.exports.packagerConfig.electronZipDir = __dirname\n`)
    }
    project.npm('exec', '--no', '--', 'electron-forge', 'package', `--arch=${arch}`)
    return packaged(project, /^notes-/)
  },

  async 'electron-builder'(project, placeholder) {
    setUp(project, 'dist/main.js', { 'electron-builder': '^26.18.1' })
    await buildNotes(project.path('dist'))
    const dist = placeholder ? [`--config.electronDist=${placeholder}`] : []
    project.npm('exec', '--no', '--', 'electron-builder', '--dir', `--${arch}`, '--publish=never', ...dist)
    return packaged(project, /^mac|-unpacked$/)
  },
}
