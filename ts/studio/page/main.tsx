import { render } from 'preact'
import { App } from './app.js'
import { startPolling } from './state/database.js'
import { applyTheme } from './state/theme.js'

applyTheme()
startPolling()
render(<App />, document.getElementById('app')!)
