// A browser keeps each address in its history, on the disk. An address holds names, keys and searched values, so for
// an encrypted database the browser gets an alias instead. Only this page knows what that stands for.
import { model } from './database.js'

/** Of the links that were never followed, the most recently drawn are kept. */
const MOST_LINKS = 50_000

/** It is random, so that an alias from before a reload matches no new one. */
const PREFIX = `#/~${Math.random().toString(36).slice(2, 8)}.`
let count = 0
const aliases = new Map<string, string>()
const addresses = new Map<string, string>()
const followed = new Set<string>()

export const isSecret = (): boolean => model.value?.isEncrypted === true

/** What the browser may see of an address. */
export function conceal(address: string): string {
  if (!isSecret()) return address
  const alias = aliases.get(address) ?? PREFIX + count++
  // Deleting first moves it to the end, so the map's first entry is the least recently used.
  aliases.delete(address)
  aliases.set(address, alias)
  addresses.set(alias, address)
  if (aliases.size > MOST_LINKS) {
    const [[oldest, itsAlias]] = aliases
    aliases.delete(oldest)
    if (!followed.has(itsAlias)) addresses.delete(itsAlias)
  }
  return alias
}

/** The address behind what the browser has. An unknown alias gives that of the overview. */
export function reveal(hash: string): string {
  if (!hash.startsWith('#/~')) return hash
  followed.add(hash)
  return addresses.get(hash) ?? ''
}
