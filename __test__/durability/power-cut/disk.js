// A disk that keeps only its promises. What a finished sync covered stays. Any other write is kept, dropped or
// torn between sectors, and any other truncation or change of a folder's entries is kept or dropped, each by itself.
import assert from 'node:assert/strict'
import { linkSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { basename, dirname, join, relative } from 'node:path'

const SECTOR = 512

class Content {
  constructor(bytes = Buffer.alloc(0)) {
    this.buffer = Buffer.from(bytes)
    this.size = bytes.length
  }

  get bytes() {
    return this.buffer.subarray(0, this.size)
  }

  resize(size) {
    if (size > this.buffer.length) this.buffer = Buffer.concat([this.bytes], 2 * size)
    if (size < this.size) this.buffer.fill(0, size, this.size)
    this.size = size
  }

  write(offset, bytes) {
    this.resize(Math.max(this.size, offset + bytes.length))
    bytes.copy(this.buffer, offset)
  }

  apply({ type, number, bytes }) {
    if (type === 'write') this.write(number, bytes)
    else this.resize(number)
  }
}

class File {
  unsynced = []

  constructor(bytes) {
    this.synced = new Content(bytes)
  }

  sync(began) {
    while (this.unsynced[0]?.at < began) this.synced.apply(this.unsynced.shift())
  }

  after(luck) {
    if (this.unsynced.length === 0) return this.synced.bytes
    const [content, fate] = [new Content(this.synced.bytes), luck.forFile()]
    for (const change of this.unsynced) {
      const { type, number: offset, bytes } = change
      const outcome = fate()
      if (outcome === 'kept') content.apply(change)
      if (outcome !== 'torn' || type !== 'write') continue
      // A file's size can reach the disk without its bytes.
      const end = offset + bytes.length
      if (luck.toss()) content.resize(Math.max(content.size, end))
      const keeps = luck.forSectors()
      for (let from = offset, to; from < end; from = to) {
        to = Math.min(end, (Math.floor(from / SECTOR) + 1) * SECTOR)
        if (keeps()) content.write(from, bytes.subarray(from - offset, to - offset))
      }
    }
    return content.bytes
  }
}

class Folder {
  /** As the program sees them now. An entry is `{ node }`, and stays the same object when it is renamed. */
  entries = new Map()
}

export class Disk {
  #path
  #nodes = new Map()
  /** Each change of an entry: `{ at, entry, from, to, isSynced }`, where a place is `{ folder, name }`. */
  #moves = []
  #root

  /** Starts from the folder as it is now, all of it synced. */
  constructor(path) {
    this.#path = path
    this.#root = this.#load(path)
    for (const move of this.#moves) move.isSynced = true
  }

  /** Takes the next event of a trace. */
  apply(event) {
    const { at, type, inode, number, path, to } = event
    if (type === 'write' || type === 'truncate') this.#nodes.get(inode).unsynced.push(event)
    if (type === 'sync') this.#sync(this.#nodes.get(inode), number)
    if (type === 'syncAll') for (const node of this.#nodes.values()) this.#sync(node, number)
    if (type === 'create' || type === 'mkdir') {
      this.#nodes.set(inode, type === 'create' ? new File() : new Folder())
      this.#move({ at, entry: { node: this.#nodes.get(inode) }, to: this.#place(path) })
    }
    if (type === 'link' || type === 'rename' || type === 'unlink') {
      const from = this.#place(path)
      const entry = from.folder.entries.get(from.name)
      assert.ok(entry, `The trace lacks the creation of ${path}`)
      if (type === 'link') this.#move({ at, entry: { node: entry.node }, to: this.#place(to) })
      else this.#move({ at, entry, from, to: type === 'rename' ? this.#place(to) : undefined })
    }
  }

  /** Fills the empty folder `path` with what a power cut could leave now. luck.js makes the choices. */
  cut(path, luck) {
    const [listings, written] = [this.#listings(luck), new Map()]
    const write = (folder, parent) => {
      for (const [name, { node }] of listings.get(folder) ?? []) {
        const child = join(parent, name)
        if (node instanceof Folder) {
          mkdirSync(child)
          write(node, child)
        } else if (written.has(node)) linkSync(written.get(node), child)
        else writeFileSync(child, node.after(luck))
        written.set(node, child)
      }
    }
    write(this.#root, path)
  }

  /** Each folder's entries after a cut. A rename is whole or undone, and a kept one implies its entry's past. */
  #listings(luck) {
    const [reached, listings, places] = [new Set(), new Map(), new Map()]
    const kept = this.#moves.toReversed().filter(({ entry, isSynced }) => {
      if (isSynced || luck.keepsEntry()) reached.add(entry)
      return reached.has(entry)
    })
    for (const { entry, to } of kept.reverse()) {
      const from = places.get(entry)
      if (from && listings.get(from.folder).get(from.name) === entry) listings.get(from.folder).delete(from.name)
      places.set(entry, to)
      if (to) listings.set(to.folder, (listings.get(to.folder) ?? new Map()).set(to.name, entry))
    }
    return listings
  }

  #sync(node, began) {
    if (node instanceof File) return node.sync(began)
    for (const move of this.#moves) {
      if (move.at < began && (move.from?.folder === node || move.to?.folder === node)) move.isSynced = true
    }
  }

  #move(move) {
    move.from?.folder.entries.delete(move.from.name)
    move.to?.folder.entries.set(move.to.name, move.entry)
    this.#moves.push(move)
  }

  #place(path) {
    const names = relative(this.#path, dirname(path)).split('/').filter(Boolean)
    return { folder: names.reduce((folder, name) => folder.entries.get(name).node, this.#root), name: basename(path) }
  }

  #load(path) {
    const facts = statSync(path, { bigint: true })
    const inode = String(facts.ino)
    if (!this.#nodes.has(inode)) this.#nodes.set(inode, facts.isFile() ? new File(readFileSync(path)) : new Folder())
    const node = this.#nodes.get(inode)
    for (const name of facts.isFile() ? [] : readdirSync(path)) {
      this.#move({ entry: { node: this.#load(join(path, name)) }, to: { folder: node, name } })
    }
    return node
  }
}
