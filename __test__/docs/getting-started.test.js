// Follows docs/getting-started.md block by block, from the packed tarballs. Three things differ from a reader's run:
// the tools are the checkout's, Electron's main process is Node with a stand-in, and its windows are Chromium's.
import { cpSync, mkdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { pathToFileURL } from 'node:url'
import test from 'ava'
import { root, toolPath } from '../../scripts/run.js'
import { executablePath } from '../electron/browser.js'
import { Project, platform } from '../package/project.js'
import { programsWith } from '../support/child.js'
import { canLinkFolders } from '../support/database.js'
import { fileOf, parse, read } from './markdown.js'

// The tools are linked in, and Wine cannot link folders.
const linking = canLinkFolders() ? test.serial : test.serial.skip

const project = new Project()
const home = project.folder
test.after.always(() => rmSync(home, { recursive: true, force: true }))

/** What `npm install --save-dev` would fetch. Electron gets its real types, and the stand-in for its code. */
function addTool(name) {
  const [from, to] = [join(root, 'node_modules', name), project.path('node_modules', name)]
  mkdirSync(dirname(to), { recursive: true })
  if (name !== 'electron') return symlinkSync(from, to, 'junction')
  project.write('node_modules/electron/package.json', '{ "types": "electron.d.ts" }')
  cpSync(join(from, 'electron.d.ts'), join(to, 'electron.d.ts'))
  cpSync(join(root, '__test__/package/electron-stand-in.cjs'), join(to, 'index.js'))
}

const TOOLS = { tsx: 'tsx', tsc: 'typescript' }

/** Runs one of the page's commands, and returns what it prints. */
function type(line) {
  const words = line.replace('linux-x64-gnu', platform).match(/"[^"]*"|\S+/g)
  const [program, first, ...rest] = words.map((word) => word.replaceAll('"', ''))
  if (program === 'mkdir') mkdirSync(project.path(first))
  else if (program === 'cd') project.folder = project.path(first)
  else if (program === 'node') return project.node(first, ...rest)
  else if (program === 'npm' && rest[0] === '--save-dev') rest.slice(1).forEach(addTool)
  else if (program === 'npm') return project.npm('--offline', '--no-audit', '--no-fund', first, ...rest)
  else if (program !== 'npx') throw new Error(`The test cannot run: ${line}`)
  else if (first in TOOLS) return project.node(toolPath(TOOLS[first], first), ...rest)
  else if (first !== 'electron') return project.npm('exec', '--offline', '--', first, ...rest)
}

linking('each step works from an empty folder, and prints what the page shows', (t) => {
  for (const tarball of project.pack()) cpSync(tarball, project.path('pulka/release', basename(tarball)))
  rmSync(project.path('package.json'))

  for (const block of parse(read('docs/getting-started.md')).blocks) {
    const text = block.lines.join('\n')
    if (block.language === 'sh') {
      for (const line of block.lines) type(line)
    } else if (block.language === 'console') {
      for (const exchange of text.split(/^\$ /m).slice(1)) {
        const [line, ...printed] = exchange.trim().split('\n')
        t.is(type(line), printed.join('\n'), line)
      }
    } else {
      project.write(fileOf(block), text)
    }
  }
})

/** In a process of its own: starts the app twice, as the page's last step does, uses its windows, and quits. */
async function useApp({ launch, openWindow, urls, userData, channel, inChromium }) {
  const { EventEmitter, once } = await import('node:events')
  const { pathToFileURL } = await import('node:url')
  const heard = new EventEmitter()
  process.argv[2] = userData
  process.send = (message) => heard.emit(...Object.entries(message)[0])
  const { app } = await import(urls.electron)
  const windows = []
  app.on('browser-window-created', (_event, window) => windows.push(window))
  const [[{ files }]] = await Promise.all([once(heard, 'ready'), import(urls.main)])
  app.emit('second-instance')
  const serveTo = (window) => (port) => window.webContents.ipc.emit(channel, { ports: [port] })

  const seen = []
  if (inChromium) {
    const browser = await launch()
    const [preload, html] = files
    const show = (window) => openWindow(browser, pathToFileURL(html).href, preload, serveTo(window))
    const [first, second] = await Promise.all(windows.map(show))
    await first.waitForFunction(() => document.querySelector('form').onsubmit)
    for (const title of ['Wax the runners', '<b>Buy bells</b>']) {
      await first.getByLabel('New task').fill(title)
      await first.getByLabel('New task').press('Enter')
    }
    await second.locator('li').nth(1).waitFor()
    seen.push(await second.locator('li').allTextContents())
    await second.getByRole('button').first().click()
    await first.getByText('Wax the runners').waitFor({ state: 'detached' })
    seen.push(await first.locator('li').allTextContents())
    await browser.close()
  } else {
    const { connect } = await import(urls.bridge)
    const { Entity, t } = await import(urls.schema)
    const Task = Entity('task', { id: t.int, title: t.string, done: t.bool })
    const [first, second] = await Promise.all(
      windows.map((window) => {
        const { port1, port2 } = new MessageChannel()
        serveTo(window)(port2)
        return connect(port1, { entities: [Task] })
      }),
    )
    await first.store(Task).saveNext({ title: 'Wax the runners', done: false })
    seen.push(await second.store(Task).all())
  }

  const exited = once(heard, 'exit')
  app.emit('will-quit', { preventDefault() {} })
  return { seen, exit: (await exited)[0] }
}

function runApp(inChromium) {
  const url = (path) => pathToFileURL(project.path(path)).href
  const textOf = (path) => readFileSync(project.path(path), 'utf8')
  const urls = {
    main: url(JSON.parse(textOf('package.json')).main),
    electron: url('node_modules/electron/index.js'),
    bridge: url('node_modules/pulka/dist/electron.js'),
    schema: url('node_modules/pulka/dist/schema.js'),
  }
  const [, channel] = /ipcRenderer\.postMessage\("(.*?)"/.exec(textOf('dist/preload.cjs'))
  const userData = project.path(`user-data-${inChromium}`)
  const { run } = programsWith(import.meta.resolve('../electron/browser.js'))
  return run(useApp, { urls, userData, channel, inChromium })
}

linking("the app's main process serves two windows, and closes the database when it quits", async (t) => {
  t.deepEqual(await runApp(false), { seen: [[{ id: 1, title: 'Wax the runners', done: false }]], exit: { code: 0 } })
})

const withChromium = executablePath ? test.serial : test.serial.skip

withChromium('a task that is added or finished in one window changes in the other', async (t) => {
  const { seen } = await runApp(true)
  t.deepEqual(seen, [['Wax the runners Done', '<b>Buy bells</b> Done'], ['<b>Buy bells</b> Done']])
})
