// Takes the place of the module `electron` when an app's main process runs in Node. It shows nothing. The test that
// forked the process says how the app ends, and hears of each file that a window loads and of `app.exit`.
const { EventEmitter } = require('node:events')

const [userData] = process.argv.slice(2)
const nothing = () => {}

const app = Object.assign(new EventEmitter(), {
  commandLine: { getSwitchValue: () => userData },
  getPath: () => userData,
  setPath: nothing,
  requestSingleInstanceLock: () => true,
  async whenReady() {
    setImmediate(() => process.send({ ready: { files } }))
  },
  exit: (code = 0) => process.send({ exit: { code } }),
})

const files = []

class BrowserWindow extends EventEmitter {
  webContents = { ipc: new EventEmitter(), on: nothing, setWindowOpenHandler: nothing }

  constructor({ webPreferences } = {}) {
    super()
    if (webPreferences) files.push(webPreferences.preload)
    app.emit('browser-window-created', {}, this)
  }

  loadFile(path) {
    files.push(path)
  }
}

process.on('message', (ending) => {
  if (ending === 'session-end') return new BrowserWindow().emit(ending, {})
  let waits = false
  app.emit(ending, { preventDefault: () => (waits = true) })
  if (!waits) process.exit(1)
})

exports.app = app
exports.BrowserWindow = BrowserWindow
exports.Menu = { buildFromTemplate: nothing, setApplicationMenu: nothing }
exports.dialog = { showErrorBox: console.error }
