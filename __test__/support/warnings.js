import { setImmediate } from 'node:timers/promises'

// Node's own listener would print each of them.
process.removeAllListeners('warning')

/** The warnings of pulka that `action` causes. The tests that use it must be serial. */
export async function warningsOf(action) {
  const warnings = []
  const note = (warning) => warning.name === 'PulkaWarning' && warnings.push(warning)
  await setImmediate()
  process.on('warning', note)
  try {
    await action()
    await setImmediate()
  } finally {
    process.off('warning', note)
  }
  return warnings
}

/** Asserts that `action` causes just one warning, with this code and a message that matches. */
export async function warnsOnce(t, code, message, action) {
  const warnings = await warningsOf(action)
  t.deepEqual(
    warnings.map((warning) => warning.code),
    [code],
  )
  t.regex(warnings[0].message, message)
}
