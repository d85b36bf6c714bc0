// Holds the build against the public types of each release. A snapshot never changes: make.js adds the next.
import { readdirSync, readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import test from 'ava'
import { breaks } from './compare.js'
import { snapshotOf } from './declarations.js'
import { WIDENED } from './widened.js'

const read = (name) => readFileSync(new URL(name, import.meta.url), 'utf8')
const built = snapshotOf(fileURLToPath(new URL('../..', import.meta.url)))

for (const name of readdirSync(new URL('.', import.meta.url)).filter((name) => name.startsWith('types-'))) {
  test(`the build has removed and changed nothing of ${name}`, (t) => {
    t.deepEqual(breaks(read(name), built).toSorted(), (WIDENED[name] ?? []).toSorted())
  })
}

const released = read('types-e013d60.txt')

function breaksAfter(t, ...edits) {
  let edited = released
  for (const [before, after] of edits) {
    t.true(edited.includes(before), before)
    edited = edited.replaceAll(before, after)
  }
  return breaks(released, edited)
}

const HAS = 'has(key: KeyInputOf<C>): boolean;'
const SALVAGE = 'readonly salvage?: boolean;'
const JSON_EXPORT = "export { json } from './tree/codecs.js';"
const GET = 'get(key: KeyInputOf<C>): InstanceType<C> | undefined;'

const PASSING = {
  'a new export': [[JSON_EXPORT, `${JSON_EXPORT}\nexport declare function fresh(): void;`]],
  'a new method': [[HAS, `${HAS} fresh(): void;`]],
  'a new overload': [[HAS, `has(a: 1, b: 2): void; ${HAS}`]],
  'a new optional parameter': [[HAS, 'has(key: KeyInputOf<C>, fresh?: boolean): boolean;']],
  'a new option': [[SALVAGE, `${SALVAGE} readonly fresh?: boolean;`]],
  'a new choice for an option': [["'process' | 'disk'", "'none' | 'process' | 'disk'"]],
  'a new field of a result': [['readonly problems: Problem[];', 'readonly problems: Problem[]; rows: number;']],
  'a new error code': [["'INVALID_SCHEMA' |", "'FRESH' | 'INVALID_SCHEMA' |"]],
  'a new type parameter with a default': [
    ['class Store<C extends EntityClass>', 'class Store<C extends EntityClass, X = 1>'],
  ],
  'a result that became the default of a new type parameter': [
    ['class Store<C extends EntityClass>', 'class Store<C extends EntityClass, X = boolean>'],
    [HAS, 'has(key: KeyInputOf<C>): X;'],
  ],
  'a renamed parameter': [[HAS, 'has(id: KeyInputOf<C>): boolean;']],
  'a renamed type that is not exported': [['FieldsBesideKey', 'OtherFields']],
  'a result of its own class that became this': [['reverse(): Query<C>;', 'reverse(): this;']],
  'a moved file': [['/store/store.', '/store/moved.']],
  'a method moved to a base class': [
    ['    treeNames(): string[];\n', ''],
    ['abstract class RelatedEntities {', 'abstract class RelatedEntities { treeNames(): string[];'],
  ],
}

for (const [name, edits] of Object.entries(PASSING)) {
  test(`${name} passes`, (t) => t.deepEqual(breaksAfter(t, ...edits), []))
}

const FAILING = {
  'a removed export': [JSON_EXPORT, '', /json is no longer exported by pulka$/],
  'a removed export of another entry': ["export { RangeStore } from './range-store.js';", '', /pulka\/stores/],
  'a value that became a type': ['export { json }', 'export type { json }', /json is only a type/],
  'a removed method': [HAS, '', /Store\.has is gone/],
  'a removed inherited method': ['    isLinked(', '    isJoined(', /Database\.isLinked is gone/],
  'a method made private': [HAS, `private ${HAS}`, /Store\.has is gone/],
  'a removed overload': ['watch(listener: (event: StoreEvent<C>) => void): () => void;', '', /Store\.watch/],
  'a removed option': [SALVAGE, '', /OpenOptions\.salvage is gone/],
  'an option made required': [SALVAGE, 'readonly salvage: boolean;', /OpenOptions\.salvage was/],
  'a new required option': [SALVAGE, `${SALVAGE} fresh: boolean;`, /OpenOptions\.fresh is new, and required/],
  'a lost choice of an option': ["'process' | 'disk'", "'process'", /OpenOptions\.durability/],
  'a removed error code': ["'INVALID_SCHEMA' | ", '', /ErrorCode.*INVALID_SCHEMA/],
  'a changed result': [HAS, 'has(key: KeyInputOf<C>): Promise<boolean>;', /Store\.has was boolean/],
  'a result that became any': [HAS, 'has(key: KeyInputOf<C>): any;', /Store\.has was boolean/],
  'a result of another class that became this': ['query(): Query<C>;', 'query(): this;', /Store\.query was Query/],
  'a widened result': [GET, GET.replace(';', ' | null;'), /Store\.get may now be null/],
  'a changed parameter': [HAS, 'has(key: KeyOf<C>): boolean;', /Exclude|KeyInputOf/],
  'a new required parameter': [HAS, 'has(key: KeyInputOf<C>, fresh: 1): boolean;', /needs the new parameter/],
  'a parameter made required': ['verify(options?:', 'verify(options:', /Database\.verify was/],
  'swapped type parameters': ['first(): [\n        K,\n        V', 'first(): [V, K', /Tree\.first was K/],
  'a change in a type that is not exported': ['Omit<InputOf<C>,', 'Pick<InputOf<C>,', /FieldsBesideKey was Omit/],
  'a lost base class': ['class PulkaError extends Error', 'class PulkaError', /The base of PulkaError is gone/],
  'a removed schema type': ['readonly u128:', 'readonly u256:', /SchemaBuilders\.u128 is gone/],
}

for (const [name, [before, after, complaint]] of Object.entries(FAILING)) {
  test(`${name} fails`, (t) => t.regex(breaksAfter(t, [before, after]).join('\n'), new RegExp(complaint, 'm')))
}
