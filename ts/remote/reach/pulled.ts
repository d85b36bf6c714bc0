import { PulkaError } from '../../base/errors.js'

/**
 * Turns a job that pushes items into a generator. The job awaits `hand` for each item, and so stays at most one item ahead
 * of the loop that reads them. If that loop ends early, `hand` rejects, which ends the job.
 */
export async function* pulled<T>(start: (hand: (item: T) => Promise<void>) => Promise<void>): AsyncGenerator<T> {
  const state: { offer?: { item: T; resume(): void }; ending?: { error?: unknown }; hasLeft?: true } = {}
  let wake = (): void => {}
  const hand = async (item: T): Promise<void> => {
    await new Promise<void>((resume) => {
      if (state.hasLeft) resume()
      state.offer = { item, resume }
      wake()
    })
    if (state.hasLeft) throw new PulkaError('CLOSED', 'The reader has left')
  }
  const end = (ending: { error?: unknown }): void => {
    state.ending = ending
    wake()
  }
  start(hand).then(
    () => end({}),
    (error) => end({ error }),
  )
  try {
    while (state.offer || !state.ending) {
      const { offer } = state
      state.offer = undefined
      if (offer) {
        offer.resume()
        yield offer.item
      } else {
        await new Promise<void>((resolve) => {
          wake = resolve
        })
      }
    }
    if ('error' in state.ending) throw state.ending.error
  } finally {
    state.hasLeft = true
    state.offer?.resume()
  }
}
