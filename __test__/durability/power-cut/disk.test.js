// The model must be as harsh as it claims, or the power cuts prove nothing.
import { mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { folder } from '../../support/database.js'
import { seeded } from '../support/random.js'
import { Disk } from './disk.js'
import { luckOf } from './luck.js'

const sector = (letter) => letter.repeat(512)

/** Every folder that cuts leave after `events`, as `name=content` with a letter for each sector. */
function outcomesOf(t, events) {
  const [root, images] = [folder(t), folder(t)]
  const disk = new Disk(root)
  for (const [at, { type, path = '', to = '', text = '', number }] of events.entries()) {
    const inode = path ? 'file' : String(statSync(root, { bigint: true }).ino)
    const place = { path: `${root}/${path}`, to: `${root}/${to}` }
    disk.apply({ at, type, inode, number: number ?? at, bytes: Buffer.from(text), ...place })
  }
  const outcomes = new Set()
  for (let seed = 0; seed < 150; seed++) {
    const image = join(images, String(seed))
    mkdirSync(image)
    disk.cut(image, luckOf(seeded(seed)))
    const letters = (name) => readFileSync(join(image, name), 'latin1').replace(/(.)\1{511}/gs, '$1')
    const files = readdirSync(image).map((name) => `${name}=${letters(name).replaceAll('\0', '0')}`)
    outcomes.add(files.sort().join(' '))
  }
  return [...outcomes].sort()
}

const create = { type: 'create', path: 'a' }
const write = (letters) => ({ type: 'write', path: 'a', number: 0, text: [...letters].map(sector).join('') })
const [syncFile, syncFolder] = [{ type: 'sync', path: 'a' }, { type: 'sync' }]
const stored = [create, write('xx'), syncFile, syncFolder]

test('a file needs a sync of its own and one of its folder', (t) => {
  t.deepEqual(outcomesOf(t, stored), ['a=xx'])
  t.deepEqual(outcomesOf(t, [create, write('x'), syncFile]), ['', 'a=x'])
  t.deepEqual(outcomesOf(t, [create, write('x'), syncFolder]), ['a=', 'a=0', 'a=x'])
})

test('an unsynced write tears between sectors, and can outlast an earlier truncation', (t) => {
  t.deepEqual(outcomesOf(t, [...stored, write('yy')]), ['a=xx', 'a=xy', 'a=yx', 'a=yy'])
  const truncate = { type: 'truncate', path: 'a', number: 0 }
  t.deepEqual(outcomesOf(t, [...stored, truncate, write('y')]), ['a=', 'a=0', 'a=xx', 'a=y', 'a=yx'])
})

test('a sync does not cover what was written after it began', (t) => {
  t.deepEqual(outcomesOf(t, [...stored, write('y'), { ...syncFile, number: stored.length }]), ['a=xx', 'a=yx'])
})

test('a rename is whole or undone, and a link and an unlink each go their own way', (t) => {
  t.deepEqual(outcomesOf(t, [...stored, { type: 'rename', path: 'a', to: 'b' }]), ['a=xx', 'b=xx'])
  const relinked = [...stored, { type: 'link', path: 'a', to: 'b' }, { type: 'unlink', path: 'a' }]
  t.deepEqual(outcomesOf(t, relinked), ['', 'a=xx', 'a=xx b=xx', 'b=xx'])
})
