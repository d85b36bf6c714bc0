import {
  badArgument,
  checkChoice,
  checkIterable,
  checkName,
  checkOptionalFunction,
  checkOptions,
} from '../../base/arguments.js'
import { checkJobOptions, JOB_OPTIONS } from '../../native/connection.js'
import { toPath } from '../../native/paths.js'
import type { StoreHandle } from '../../operations/registry.js'
import { fileSource } from '../files.js'
import { checkKeyOptions, definitionToRead } from '../key-options.js'
import { Import, type Input, TO_PROGRAM } from '../pipeline.js'
import { checkTextOptions } from '../text-options.js'
import type { ImportJsonOptions } from './options.js'
import { JsonReader, SOURCES } from './reader.js'

type OwnOptions = Pick<ImportJsonOptions, 'at' | 'map'>

const OPTIONS = [
  'from',
  'at',
  'map',
  'keys',
  'ifExists',
  'alongWith',
  'encoding',
  'timeZone',
  'onDanglingLink',
  ...JOB_OPTIONS,
] as const

function checkOwn({ at, map }: OwnOptions): OwnOptions {
  return { at: at === undefined ? undefined : checkName('at', at), map: checkOptionalFunction('map', map) }
}

export async function importJson(handle: StoreHandle, path: string | URL, given?: ImportJsonOptions): Promise<number> {
  const options = checkOptions('importJson', given, OPTIONS)
  const from = options.from === undefined ? undefined : checkChoice('from', options.from, SOURCES)
  const shared = { ...checkTextOptions(options), from, voice: TO_PROGRAM }
  const keying = checkKeyOptions(options)
  const onDanglingLink = checkOptionalFunction('onDanglingLink', options.onDanglingLink)
  const job = checkJobOptions(options)
  handle.connection.assertOpen()
  const files: [StoreHandle, string, OwnOptions][] = [[handle, toPath(path), checkOwn(options)]]
  for (const other of checkIterable('alongWith', options.alongWith === undefined ? [] : options.alongWith)) {
    if (!Array.isArray(other)) throw badArgument('Each of alongWith', 'a pair of an entity class and a path', other)
    const own = checkOptions<OwnOptions>('a file of alongWith', other[2], ['at', 'map'])
    files.push([handle.registry.bind(other[0]), toPath(other[1]), checkOwn(own)])
  }
  const inputs = files.map(async ([store, file, own]): Promise<Input> => {
    const definition = definitionToRead(store.definition, keying)
    const reader = new JsonReader(definition, file, { ...shared, ...own, hasOtherFiles: files.length > 1 })
    return { handle: store, source: await fileSource(file), reader }
  })
  return new Import(handle.connection, await Promise.all(inputs), {
    ...keying,
    voice: TO_PROGRAM,
    onDanglingLink,
    ...job,
  }).run()
}
