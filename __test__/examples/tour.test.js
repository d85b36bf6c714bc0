import test from 'ava'
import { runExample } from '../support/example.js'

test('the tour shows a refusal, a cascade and a reopen, alike on every run', (t) => {
  const { code, stdout, stderr } = runExample('tour')
  t.is(code, 0, stderr)
  t.regex(stdout, /INTEGRITY.*Entities removed: 3.*Still here: Bob\n +Still tagged "errands": Wax the runners/s)
  t.is(runExample('tour').stdout, stdout)
})
