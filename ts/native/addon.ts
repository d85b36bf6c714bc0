import { closeOnExit } from './exit.js'
import { loadAddon } from './load.js'

type Bytes = Uint8Array
/** The length of a reply, which has replaced the request in the buffer, or -1 for none. */
type ReplyLength = number
type Json = string

/** The functions of `crate/binding`. `crate/core/src/session` documents each request and reply. */
export interface Addon {
  initialize(): void
  closeAll(): void
  restore(backup: string, path: string): Promise<Json>
  open(options: Json): Promise<number>
  openSync(options: Json): number
  close(db: number): Promise<Json>
  closeSync(db: number): void
  folder(db: number): string
  wasRecovered(db: number): boolean
  sizeOnDisk(db: number): number
  generateId(db: number): bigint
  begin(db: number): void
  changedStores(db: number): string[]
  commit(db: number): void
  rollBack(db: number): void
  takeReply(buffer: Bytes): ReplyLength

  get(db: number, store: number, buffer: Bytes, length: number): ReplyLength
  getMany(db: number, store: number, buffer: Bytes, length: number): ReplyLength
  has(db: number, store: number, buffer: Bytes, length: number): boolean
  save(db: number, store: number, buffer: Bytes, length: number, mode: number): void
  saveNext(db: number, store: number, buffer: Bytes, length: number): ReplyLength
  page(
    db: number,
    store: number,
    buffer: Bytes,
    length: number,
    skip: number,
    limit: number,
    bytes: number,
  ): ReplyLength
  count(db: number, store: number, buffer: Bytes, length: number, most: number): number
  remove(db: number, buffer: Bytes, length: number): number
  planRemoval(db: number, buffer: Bytes, length: number): Json
  adopt(db: number, buffer: Bytes, length: number, keepIndex: boolean): ReplyLength
  link(db: number, buffer: Bytes, length: number): void
  unlink(db: number, buffer: Bytes, length: number): number
  isLinked(db: number, buffer: Bytes, length: number): boolean
  links(db: number, buffer: Bytes, length: number): Json

  openTree(db: number, name: string, expiry: Json): number
  dropTree(db: number, name: string): boolean
  treeNames(db: number): string[]
  treeGet(db: number, tree: number, buffer: Bytes, length: number, now: number, fetch: boolean): ReplyLength
  treeSet(db: number, tree: number, buffer: Bytes, length: number, now: number): ReplyLength
  treePage(
    db: number,
    tree: number,
    buffer: Bytes,
    length: number,
    now: number,
    reverse: boolean,
    limit: number,
  ): ReplyLength
  treePop(db: number, tree: number, buffer: Bytes, now: number, reverse: boolean): ReplyLength
  treeCount(db: number, tree: number, now: number): number
  treeClear(db: number, tree: number): void
  treeDeadline(db: number, tree: number, buffer: Bytes, length: number): number | null
  treeExpired(db: number, tree: number, buffer: Bytes, now: number): ReplyLength
  treeSweep(db: number, tree: number, now: number): number

  progress(db: number, job: number, last: boolean): [done: number, total: number]
  flush(db: number): Promise<Json>
  verify(db: number, job: number): Promise<Json>
  backup(db: number, job: number, target: string): Promise<Json>
  compact(db: number, job: number): Promise<Json>
  batchPush(db: number, batch: number, buffer: Bytes, length: number, operations: number): void
  batchDiscard(db: number, batch: number): void
  batchCommit(db: number, job: number, batch: number): Promise<Json>

  catalog(db: number): Json
  isDeclared(db: number, declaration: Json): boolean
  upgradeBegin(db: number): void
  upgradeDeclare(db: number, declaration: Json): void
  upgradeRead(db: number, store: string, buffer: Bytes): ReplyLength
  upgradeWrite(db: number, store: string, buffer: Bytes, length: number): void
  upgradeFinish(db: number, job: number): Promise<Json>
  upgradeFinishSync(db: number): void
  upgradeAbort(db: number): void

  watchStore(
    db: number,
    id: number,
    wake: () => void,
    store: number,
    prefix: Bytes,
    length: number,
    capacity: number,
  ): void
  watchTree(
    db: number,
    id: number,
    wake: () => void,
    tree: number,
    prefix: Bytes,
    length: number,
    capacity: number,
  ): void
  watchChanges(db: number, id: number, wake: () => void, stores: number[], links: boolean): void
  watchTake(db: number, id: number, buffer: Bytes): ReplyLength
  watchStop(db: number, id: number): void
}

let ready: Addon | undefined

/** The addon as it is: its errors have yet to be made into `PulkaError`s. */
export function addon(): Addon {
  if (ready === undefined) {
    const loaded = loadAddon() as Addon
    loaded.initialize()
    if (process.platform === 'win32') closeOnExit(loaded.closeAll)
    ready = loaded
  }
  return ready
}
