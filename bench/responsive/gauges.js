// Delays and rates. Each measurement runs for a set time, so that a run's length hardly depends on the figures.
import { monitorEventLoopDelay } from 'node:perf_hooks'
import { setTimeout as sleep } from 'node:timers/promises'
import { picks } from '../common/records.js'
import { keyOf, SETS } from '../untidy/data.js'

export const randomKeys = (count, rows, seed) => picks(count, rows, seed).map((at) => keyOf(SETS.catalogue, at))

/** Microseconds for each call of `work`, which gets the number of calls so far. The clock is read after each `burst`. */
export function timeFor(ms, burst, work) {
  const start = performance.now()
  let calls = 0
  do for (const end = calls + burst; calls < end; calls++) work(calls)
  while (performance.now() - start < ms)
  return ((performance.now() - start) * 1000) / calls
}

/** The same for asynchronous calls, one at a time. */
export async function timeAwaitedFor(ms, work) {
  const start = performance.now()
  let calls = 0
  do await work(calls++)
  while (performance.now() - start < ms)
  return ((performance.now() - start) * 1000) / calls
}

/** Makes a call about each millisecond until `work` has ended, and gives the calls' times in ms. */
export async function timesDuring(work, call) {
  const times = []
  let isOver = false
  const ended = work.finally(() => {
    isOver = true
  })
  const keepCalling = async () => {
    while (!isOver) {
      const start = performance.now()
      call(times.length)
      times.push(performance.now() - start)
      await sleep(1)
    }
  }
  await Promise.all([ended, keepCalling()])
  times.sort((a, b) => a - b)
  return { usual: times[Math.ceil(times.length * 0.99) - 1], longest: times.at(-1) }
}

/** The longest time between two turns of the event loop while `work` runs, in ms. */
export async function longestDelay(work) {
  const delays = monitorEventLoopDelay({ resolution: 1 })
  delays.enable()
  // The monitor needs a turn before the first delay, and one after the last.
  await sleep(10)
  await work()
  await sleep(10)
  delays.disable()
  return delays.max / 1e6
}
