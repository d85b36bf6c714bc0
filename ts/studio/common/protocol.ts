// The calls that the page makes. Each is a POST of JSON to `api/<name>`.

import type { Shape } from '../../codecs/shape/shape.js'
import type { IndexKind } from '../../entity/indexes.js'
import type { KeyFields } from '../../entity/key-fields.js'
import type { DeleteBehaviour } from '../../entity/relations.js'
import type { SpacePart } from '../../interfaces/reports.js'
import type { Wire } from './wire.js'

export interface IndexInfo {
  /** `null` for the index behind a reference or an expiry. */
  readonly name: string | null
  readonly fields: readonly string[]
  readonly each: boolean
  readonly unique: boolean
  readonly kind: IndexKind
  /** What it holds, in words. */
  readonly description: string
}

export interface StoreInfo {
  readonly name: string
  readonly shape: Shape
  readonly key: KeyFields
  readonly indexes: readonly IndexInfo[]
  readonly isWritable: boolean
  /** Whether writes go through the app's own class, with its checks and defaults. */
  readonly isChecked: boolean
  /** The fields to which that class gives a default. */
  readonly defaults: readonly string[]
}

export interface RelationInfo {
  readonly kind: 'sibling' | 'children' | 'reference'
  readonly from: string
  readonly to: string
  readonly field?: string
  readonly onDelete: DeleteBehaviour
}

export interface ModelInfo {
  readonly epoch: number
  readonly name: string
  readonly path: string
  readonly isShared: boolean
  /** Whether the studio was started with `--write`. */
  readonly mayWrite: boolean
  readonly layout: string
  readonly isEncrypted: boolean
  readonly format: number
  readonly stores: readonly StoreInfo[]
  readonly relations: readonly RelationInfo[]
}

export type Counts = readonly (readonly [name: string, count: number])[]

export interface Status {
  /** Changes whenever the model may have changed: after the app has restarted, or the format was upgraded. */
  readonly epoch: number
  /** Changes whenever any data may have changed. */
  readonly revision: number
  /** Whether the app that shared the database has ended. The studio then waits for it to come back. */
  readonly hasEnded: boolean
  readonly stores: Counts
  readonly trees: Counts
  /** What an undo or a redo would take back or repeat. */
  readonly undo?: string
  readonly redo?: string
}

export interface Target {
  readonly store: string
  readonly id: string
}

export const OPERATORS = [
  'equals',
  'not',
  'contains',
  'prefix',
  'suffix',
  'gt',
  'gte',
  'lt',
  'lte',
  'has',
  'isEmpty',
  'notEmpty',
  'isNull',
  'notNull',
] as const

export type Operator = (typeof OPERATORS)[number]

/** `path` is a field, and then the fields of any structs within it. */
export type Condition = readonly [path: readonly string[], operator: Operator, text: string]

export type Sort = readonly [field: string, direction: 'asc' | 'desc']

/** The relatives of one entity. `name` is a reference's field or a link's name. */
export interface Scope extends Target {
  readonly kind: 'children' | 'referrers' | 'links'
  readonly name?: string
  readonly direction?: 'out' | 'in'
}

/** Which entities of a store a grid shows, and in what order. */
export interface View {
  readonly store: string
  readonly where: readonly Condition[]
  readonly sort: readonly Sort[]
  readonly search: string
  readonly scope?: Scope
}

export interface Span {
  readonly offset: number
  readonly limit: number
}

export interface Row {
  readonly id: string
  readonly cells: readonly Wire[]
  /** For each cell that is a reference, the label of the entity that it refers to. */
  readonly labels?: readonly (string | null)[]
  /** For each cell in which the search has matched, the same value with those texts `Marked`. It is only for showing. */
  readonly marked?: readonly (Wire | null)[]
}

export interface Rows {
  readonly total: number
  /** Whether there are more than `total`, which the grid does not list. */
  readonly hasMore?: boolean
  readonly rows: readonly Row[]
}

/** Of the values of one field that are not null. Each is `null` if there are none. */
export interface Totals {
  /** Absent for a field that is not summed. */
  readonly sum?: string | null
  readonly least: Wire
  readonly greatest: Wire
}

export interface Relative {
  readonly id: string
  readonly label: string | null
  /** What removing the entity does to this relative, in words. A link that would only break has none. */
  readonly note?: string
}

/** The entities of one store that are related to an entity in one way. */
export interface RelativeGroup {
  readonly kind: Scope['kind'] | 'parent' | 'sibling'
  readonly store: string
  readonly name?: string
  readonly direction?: 'out' | 'in'
  readonly total: number
  readonly hasMore?: boolean
  /** The first few. */
  readonly relatives: readonly Relative[]
}

export interface EntityDetail extends Row {
  readonly label: string | null
  readonly groups: readonly RelativeGroup[]
}

export interface LinkTarget {
  readonly from: Target
  readonly to: Target
  readonly name?: string
}

export interface RemovalPreview {
  /** A digest of the entities that would be removed. The removal goes ahead only if it still matches. */
  readonly digest: string
  readonly removes: readonly RelativeSample[]
  readonly blockers: readonly (RelativeSample & { readonly relation: string })[]
  /** The entities that stay, and whose reference is set to null. */
  readonly clears: readonly { readonly store: string; readonly field: string; readonly total: number }[]
}

export type RelativeSample = Pick<RelativeGroup, 'store' | 'total' | 'relatives'>

export interface Finding {
  readonly kind: string
  readonly message: string
  readonly target?: Target
}

/** What is wrong with one field of a form. `path` leads to the place within it, as in `tags[2].label`. */
export interface Issue {
  readonly field: string
  readonly path: string
  readonly message: string
}

export interface Failure {
  readonly code: string
  readonly message: string
  readonly issues?: readonly Issue[]
}

export type FieldValues = readonly (readonly [field: string, value: Wire])[]
export type FieldChanges = readonly (readonly [field: string, before: Wire, after: Wire])[]

type Nothing = Record<string, never>

export interface Reads {
  status(request: Nothing): Status
  model(request: Nothing): ModelInfo
  rows(request: Span & { view: View }): Rows
  totals(request: { view: View; field: string }): Totals
  /** The fields named in `whole` come with far more of their value than the rest. */
  entity(request: Target & { whole: readonly string[]; search?: string }): EntityDetail | null
  entries(request: Span & { tree: string; prefix: string }): Rows
  entry(request: { tree: string; id: string }): Row | null
  space(request: Nothing): { sizeOnDisk: number; parts: readonly SpacePart[] }
  verify(request: Nothing): { findings: readonly Finding[] }
  backup(request: { path: string }): { path: string }
  planRemoval(request: { store: string; ids: readonly string[] }): RemovalPreview
}

/** Each reply has a `summary`, which says in words what the write did. */
export interface Writes {
  add(request: { store: string; fields: FieldValues }): Done & { id: string }
  edit(request: Target & { changes: FieldChanges }): Done & { id: string }
  remove(request: { store: string; ids: readonly string[]; digest: string }): Done
  link(request: LinkTarget & { onDelete: DeleteBehaviour; onReverseDelete: DeleteBehaviour }): Done
  unlink(request: LinkTarget): Done
  undo(request: Nothing): Done
  redo(request: Nothing): Done
}

export interface Done {
  readonly summary: string
}

export type Calls = Reads & Writes
export type RequestOf<Name extends keyof Calls> = Parameters<Calls[Name]>[0]
export type ReplyOf<Name extends keyof Calls> = ReturnType<Calls[Name]>
