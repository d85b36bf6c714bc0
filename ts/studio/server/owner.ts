import { PulkaError } from '../../base/errors.js'
import { FORMAT, upgradeNotice } from '../../base/format.js'
import type { Reached } from '../../remote/reach/reached.js'
import type { ModelInfo, Status } from '../common/protocol.js'
import { Session } from './session.js'

export interface OwnerOptions {
  readonly mayWrite: boolean
  /** Attaches to the app again. It must not open the folder, which would keep the app out. */
  reattach(): Promise<Reached>
  /** Tells the person at the terminal. */
  note(line: string): void
}

/** Holds the session with the database, and starts another when an app that has ended comes back. */
export class Owner {
  readonly options: OwnerOptions
  #session!: Session
  #epoch = 0
  #hasEnded = false
  #isClosed = false
  #reattaching: Promise<void> | undefined
  #lastStatus: Status = { epoch: 0, revision: 0, hasEnded: true, stores: [], trees: [] }

  constructor(reached: Reached, options: OwnerOptions) {
    this.options = options
    this.#begin(reached)
  }

  #begin(reached: Reached): void {
    this.#session = new Session(reached)
    this.#hasEnded = false
    this.#epoch++
    void reached.ended.then(() => {
      this.#hasEnded = true
      if (!this.#isClosed) this.options.note('The app has closed the database. Waiting for it to share it again.')
    })
  }

  get session(): Session {
    if (this.#hasEnded) throw new PulkaError('CLOSED', 'The app has closed the database.')
    return this.#session
  }

  /** The session, for a write. A folder of an earlier format is upgraded only here. */
  async writing(): Promise<Session> {
    const { session } = this
    if (session.format !== FORMAT) session.format = (await session.reached.state()).format
    if (session.format < FORMAT) {
      this.options.note(upgradeNotice('the database', session.format))
      await session.reached.upgrade()
      this.#epoch++
    }
    return session
  }

  async model(): Promise<ModelInfo> {
    return { ...(await this.session.describe()), epoch: this.#epoch, mayWrite: this.options.mayWrite }
  }

  async status(): Promise<Status> {
    if (this.#hasEnded) {
      this.#reattaching ??= this.#reattach().finally(() => {
        this.#reattaching = undefined
      })
      await this.#reattaching
    }
    try {
      const epoch = this.#epoch
      this.#lastStatus = { ...(await this.session.status()), epoch, hasEnded: false }
      return this.#lastStatus
    } catch (error) {
      if ((error as PulkaError).code !== 'CLOSED') throw error
      return { ...this.#lastStatus, hasEnded: true, undo: undefined, redo: undefined }
    }
  }

  async #reattach(): Promise<void> {
    const reached = await this.options.reattach().catch(() => undefined)
    if (reached === undefined) return
    if (this.#isClosed) return reached.close()
    const ended = this.#session
    this.#begin(reached)
    this.options.note('The app is back.')
    await ended.close()
  }

  close(): Promise<void> {
    this.#isClosed = true
    return this.#session.close()
  }
}
