import type { Catalog } from '../../operations/catalog.js'
import { type Command, storeNamed } from '../command.js'
import { UsageError } from '../failure.js'
import { printMermaid } from '../printers/mermaid.js'
import { printRust } from '../printers/rust.js'
import { printTypeScript } from '../printers/typescript.js'

const PRINTERS: Readonly<Record<string, (catalog: Catalog) => string>> = {
  ts: printTypeScript,
  typescript: printTypeScript,
  rust: printRust,
  mermaid: printMermaid,
}

export const schema: Command = {
  summary: 'Print the schema as TypeScript, Rust or a Mermaid diagram',
  usage: '[<store>...]',
  operands: [0, Infinity],
  details: 'With --json, it prints the catalog as it is stored.',
  options: { format: { value: Object.keys(PRINTERS), help: 'TypeScript by default' } },
  async run(context) {
    const { operands, terminal, values } = context
    for (const name of operands) await storeNamed(context, name)
    const isWanted = (name: string): boolean => operands.length === 0 || operands.includes(name)
    const { stores, relations } = context.reached.catalog
    const catalog = {
      stores: stores.filter(({ name }) => isWanted(name)),
      relations: relations.filter(({ from, to }) => isWanted(from) && isWanted(to)),
    }
    if (!context.switches.has('json')) return terminal.print(PRINTERS[values.format ?? 'ts'](catalog))
    if (values.format !== undefined) throw new UsageError('Give either --json or --format')
    return terminal.printJson(catalog)
  },
}
