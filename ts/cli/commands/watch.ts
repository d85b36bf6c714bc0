import { setMaxListeners } from 'node:events'
import { plural } from '../../base/counts.js'
import { PulkaError } from '../../base/errors.js'
import { quote } from '../../base/values.js'
import { jsonWriter } from '../../codecs/serde/write-value.js'
import { t } from '../../codecs/t.js'
import type { WatchEvent } from '../../interfaces/events.js'
import { cellWriter } from '../cells.js'
import { type Command, type Context, storeNamed } from '../command.js'
import { escapeControls, escapeJson, truncate } from '../text.js'

type Event = WatchEvent<unknown, unknown>
type Write = (value: unknown) => string

/** A store or a tree. */
interface Subject {
  readonly kind: 'store' | 'tree'
  readonly name: string
  readonly key: Write
  readonly value: Write
  watch(options: { previous: boolean; signal: AbortSignal }): AsyncIterable<Event>
}

const CHUNK_LENGTH = 64 << 10

async function subjectsOf(context: Context): Promise<Subject[]> {
  const { client, stores } = context.reached
  const trees = await client.treeNames()
  const names = context.operands.length > 0 ? new Set(context.operands) : [...stores.keys(), ...trees]
  const hex = cellWriter(t.bytes)
  const bytes: Write = context.switches.has('json') ? (value) => `"${hex(value)}"` : hex
  const subjects: Subject[] = []
  for (const name of names) {
    if (trees.includes(name)) {
      subjects.push({
        kind: 'tree',
        name,
        key: bytes,
        value: bytes,
        watch: (options) => client.tree(name).watch(options),
      })
    } else {
      const { definition, entity } = await storeNamed(context, name)
      const [key, value] = [definition.keySchema, definition.schema].map(jsonWriter)
      subjects.push({ kind: 'store', name, key, value, watch: (options) => client.store(entity).watch(options) })
    }
  }
  return subjects
}

function lineOf({ switches, terminal }: Context, subject: Subject, { type, key, value, previous }: Event): string {
  if (switches.has('json')) {
    const members = [
      `"type":"${type}","${subject.kind}":${JSON.stringify(subject.name)},"key":${subject.key(key)}`,
      value !== undefined && `"value":${subject.value(value)}`,
      previous !== undefined && `"previous":${subject.value(previous)}`,
    ]
    return escapeJson(`{${members.filter(Boolean).join(',')}}`)
  }
  const cells = [new Date().toTimeString().slice(0, 8), type, subject.name, subject.key(key)]
  if (value !== undefined) cells.push(subject.value(value))
  if (previous !== undefined) cells.push(`was ${subject.value(previous)}`)
  const safe = cells.map((cell) => escapeControls(cell))
  // Cut first, so that a long value is not measured whole.
  return terminal.isInteractive
    ? truncate(safe.join('  ').slice(0, 16 * terminal.columns), terminal.columns)
    : safe.join('\t')
}

/** Writes the lines that have gathered during the last write as one. */
class Output {
  #text = ''
  #written: Promise<void> = Promise.resolve()

  constructor(
    readonly context: Context,
    readonly onFailure: (error: unknown) => void,
  ) {}

  /** It gives a promise to wait on if the reader is behind. */
  add(line: string): Promise<void> | undefined {
    if (this.#text === '') this.#written = this.#written.then(() => this.#write()).catch(this.onFailure)
    this.#text += `${line}\n`
    return this.#text.length < CHUNK_LENGTH ? undefined : this.#written
  }

  async #write(): Promise<void> {
    await new Promise(setImmediate)
    const text = this.#text
    this.#text = ''
    await this.context.terminal.print(text)
  }

  get written(): Promise<void> {
    return this.#written
  }
}

async function follow(
  context: Context,
  subject: Subject,
  output: Output,
  signal: AbortSignal,
  note: (line: string) => void,
): Promise<void> {
  for (;;) {
    try {
      for await (const event of subject.watch({ previous: context.switches.has('previous'), signal })) {
        await output.add(lineOf(context, subject, event))
      }
      return
    } catch (error) {
      if (!(error instanceof PulkaError)) throw error
      const isDropped = error.code === 'CLOSED' && subject.kind === 'tree' && (await isConnected(context))
      if (error.code !== 'WATCH_OVERFLOW' && !isDropped) throw error
      await output.written
      const name = quote(subject.name)
      note(isDropped ? `The tree ${name} was dropped.` : `Some changes to ${name} came too fast to be shown.`)
    }
  }
}

const isConnected = ({ reached }: Context): Promise<boolean> =>
  reached.commits().then(
    () => true,
    () => false,
  )

export const watch: Command = {
  summary: 'Show the changes that a running app makes',
  usage: '[<store or tree>...]',
  operands: [0, Infinity],
  details: `The app must open the database with \`share\`. Without names, it follows every
store and tree. It prints one line for each change, until Ctrl-C or the app's end.`,
  options: { previous: { help: 'Show the value before each change too' } },
  async run(context) {
    const { reached, terminal, switches } = context
    if (!reached.isShared) {
      const message = `No app has ${quote(reached.path)} open. Start it with \`share: true\`, and then watch`
      throw new PulkaError('NOT_FOUND', message, { path: reached.path })
    }
    const note = (line: string): void => terminal.note(switches.has('json') ? JSON.stringify({ note: line }) : line)
    const [subjects, stop] = [await subjectsOf(context), new AbortController()]
    const fail = (error: unknown): void => stop.abort(error)
    setMaxListeners(0, stop.signal)
    const output = new Output(context, fail)
    const following = subjects.map((subject) => follow(context, subject, output, stop.signal, note).catch(fail))
    // Calls run in order, so once this is answered every watcher is in place.
    if (await isConnected(context)) {
      const counts = (['store', 'tree'] as const).flatMap((kind) => {
        const { length } = subjects.filter((it) => it.kind === kind)
        return length > 0 ? [plural(length, kind)] : []
      })
      note(`Watching ${counts.join(' and ') || 'no store'} of ${reached.path}. Press Ctrl-C to stop.`)
    }
    await Promise.all(subjects.length > 0 ? following : [reached.ended])
    await output.written
    stop.signal.throwIfAborted()
    note('The app has closed the database.')
  },
}
