import { PulkaError } from '../base/errors.js'

type Turn<T> = { item: T; resume(): void; cancel(error: unknown): void } | { error: unknown } | undefined

/** What a job hands out, as a loop takes it. The job stays one item ahead, and ends if the loop does. */
export async function* pulled<T>(start: (hand: (item: T) => Promise<void>) => Promise<void>): AsyncGenerator<T> {
  let deliver: (turn: Turn<T>) => void
  const nextTurn = (): Promise<Turn<T>> =>
    new Promise((resolve) => {
      deliver = resolve
    })
  let coming = nextTurn()
  start((item) => new Promise((resume, cancel) => deliver({ item, resume, cancel }))).then(
    () => deliver(undefined),
    (error) => deliver({ error }),
  )
  try {
    for (let turn = await coming; turn !== undefined; turn = await coming) {
      if ('error' in turn) throw turn.error
      coming = nextTurn()
      turn.resume()
      yield turn.item
    }
  } finally {
    void coming.then((turn) => turn && 'cancel' in turn && turn.cancel(new PulkaError('CLOSED', 'The reader has left')))
  }
}
