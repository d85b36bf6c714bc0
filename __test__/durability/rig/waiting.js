import { setTimeout } from 'node:timers/promises'

/** Waits for `condition`, and returns whether it came true in time. */
export async function until(condition, milliseconds) {
  const deadline = performance.now() + milliseconds
  while (!(await condition())) {
    if (performance.now() > deadline) return false
    await setTimeout(10)
  }
  return true
}
