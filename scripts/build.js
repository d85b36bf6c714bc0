// npm run build | build:ts | build:types | build:addon [-- options of `napi build`]
import { updateBindingTypes } from './binding-types.js'
import { buildAddon, buildTs, install } from './setup.js'

const [part, ...extra] = process.argv.slice(2)
install()
if (part === 'types') {
  await updateBindingTypes()
} else {
  if (part !== 'ts') buildAddon(extra)
  if (part !== 'addon') await buildTs()
}
