import { plural } from '../../base/counts.js'

export const entities = (count: number): string => plural(count, 'entity', 'entities')

/** An id for people: the parts of a tuple lose their brackets and quotes. */
export function showId(id: string): string {
  try {
    const key: unknown = id.startsWith('[') ? JSON.parse(id) : id
    return Array.isArray(key) ? key.flat(Infinity).join(' / ') : id || '""'
  } catch {
    return id
  }
}

/** The default tree has the empty name. */
export const treeName = (name: string): string => name || 'Default tree'
