import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { app, BrowserWindow, dialog, Menu } from 'electron'
import type { Database } from 'pulka'
import { PORT_MESSAGE } from '../port-message.js'
import { openNotes, serveNotes } from './database.js'

const built = (name: string): string => fileURLToPath(new URL(name, import.meta.url))

function openWindow(db: Database): void {
  const window = new BrowserWindow({
    width: 1100,
    height: 700,
    webPreferences: { preload: built('preload.cjs'), sandbox: true },
  })
  const { webContents } = window
  // Only this page's own frame gets a port, and it can never become another page.
  webContents.ipc.on(PORT_MESSAGE, ({ senderFrame, ports: [port] }) => {
    if (port && senderFrame === webContents.mainFrame) serveNotes(db, port)
  })
  webContents.on('will-navigate', (event) => event.preventDefault())
  webContents.setWindowOpenHandler(() => ({ action: 'deny' }))
  window.loadFile(built('index.html'))
}

async function start(): Promise<void> {
  const db = await openNotes(join(app.getPath('userData'), 'pulka'))
  const closeAndExit = (): Promise<void> =>
    db
      .close()
      .catch(console.error)
      .finally(() => app.exit())
  app.once('will-quit', (event) => {
    event.preventDefault()
    closeAndExit()
  })
  // When Windows shuts down or logs off, only the windows are told.
  app.on('browser-window-created', (_event, window) => window.once('session-end', closeAndExit))
  await app.whenReady()
  const newWindow = { label: 'New Window', accelerator: 'CmdOrCtrl+Shift+N', click: () => openWindow(db) }
  Menu.setApplicationMenu(
    Menu.buildFromTemplate([{ label: 'File', submenu: [newWindow, { role: 'quit' }] }, { role: 'editMenu' }]),
  )
  app.on('second-instance', () => openWindow(db))
  openWindow(db)
}

app.setPath('userData', app.commandLine.getSwitchValue('user-data-dir') || join(app.getPath('appData'), 'pulka-notes'))
if (app.requestSingleInstanceLock()) {
  // Not awaited: Electron becomes ready only once this module has finished.
  start().catch((error: Error) => {
    dialog.showErrorBox('The notes could not be opened', error.message)
    app.exit(1)
  })
} else {
  app.quit()
}
