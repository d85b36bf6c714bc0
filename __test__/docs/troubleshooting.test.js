import test from 'ava'
import { read } from './markdown.js'

const codesIn = (lines) => lines.join(' ').match(/(?<=`)(?!PULKA_)[A-Z_]+(?=`)/g)

test('every error code has a heading in Troubleshooting', (t) => {
  const firstCells = read('docs/errors.md').match(/^\| [^|]*/gm)
  const headings = read('docs/troubleshooting.md').match(/^### .*/gm)
  t.deepEqual(codesIn(headings).sort(), codesIn(firstCells).sort())
})
