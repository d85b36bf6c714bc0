// npm runs this when it packs the checkout or installs it from git or a folder: all of those need a build.
// It also runs it after a plain `npm install` in the checkout, which should fetch the tools and no more.
import { realpathSync } from 'node:fs'
import { join, sep } from 'node:path'
import { root } from './run.js'
import { build } from './setup.js'

const { INIT_CWD, npm_command, npm_config_global } = process.env
const folder = (path) => join(realpathSync.native(path), sep)
const startedHere = INIT_CWD !== undefined && folder(INIT_CWD).startsWith(folder(root))
const fetchesTools = ['install', 'ci'].includes(npm_command) && startedHere && npm_config_global !== 'true'

if (!fetchesTools) await build()
