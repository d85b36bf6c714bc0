// A process with a preloaded library, which runs one function after another. A crash, a hang or a word on
// stderr fails the call that was under way, and the next call gets a new process.
import { fork } from 'node:child_process'
import { once } from 'node:events'

const HANG_SECONDS = 60

export class Child {
  #library
  #running

  constructor(library) {
    this.#library = library
  }

  /** Calls the function `name` of the module at the URL `module`, and returns its result. */
  call(module, name, argument) {
    return this.#send({ module, name, argument }, async ({ child, ended }) => {
      const [reply] = await Promise.race([once(child, 'message'), ended.then(() => [])])
      if (!reply) throw new Error(`The process ended with ${await ended}`)
      if (reply.error) throw new Error(reply.error)
      return reply.result
    })
  }

  /** The same, for a function that must end the process with this exit code or signal. */
  callLast(module, name, argument, ending) {
    return this.#send({ module, name, argument }, async ({ child, ended }) => {
      const failed = once(child, 'message').then(([reply]) => reply.error ?? 'a return')
      const outcome = await Promise.race([ended, failed])
      if (outcome !== ending) throw new Error(`The process was to end with ${ending}, and gave ${outcome}`)
      this.#running = undefined
    })
  }

  async stop() {
    const running = this.#running
    this.#running = undefined
    running?.child.kill('SIGKILL')
    await running?.ended
  }

  async #send(request, receive) {
    this.#running ??= this.#start()
    const running = this.#running
    let timer
    const hung = new Promise((_, reject) => {
      timer = setTimeout(() => reject(new Error(`It hung for ${HANG_SECONDS} s`)), HANG_SECONDS * 1000)
    })
    try {
      running.child.send(request)
      const result = await Promise.race([receive(running), hung])
      if (running.complaints) throw new Error('The process wrote to stderr')
      return result
    } catch (error) {
      await this.stop()
      throw new Error(`${error.message}\n${running.complaints}`.trim())
    } finally {
      clearTimeout(timer)
    }
  }

  #start() {
    const env = { ...process.env, LD_PRELOAD: this.#library, UV_USE_IO_URING: '0' }
    // With this set, the addon prints the panics that it turns into errors.
    delete env.RUST_BACKTRACE
    const options = { env, execArgv: [], stdio: ['ignore', 'inherit', 'pipe', 'ipc'] }
    const child = fork(new URL('serve.js', import.meta.url), options)
    const running = { child, complaints: '', ended: once(child, 'close').then(([code, signal]) => signal ?? code) }
    child.stderr.on('data', (text) => {
      running.complaints += text
    })
    return running
  }
}

/** Runs `work(item, child)` for each of `items`, on `lanes` children at once. */
export async function inLanes(library, lanes, items, work) {
  const queue = items[Symbol.iterator]()
  const lane = async () => {
    const child = new Child(library)
    try {
      for (const item of queue) await work(item, child)
    } finally {
      await child.stop()
    }
  }
  const outcomes = await Promise.allSettled(Array.from({ length: lanes }, lane))
  for (const { status, reason } of outcomes) if (status === 'rejected') throw reason
}
