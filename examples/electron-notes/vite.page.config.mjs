// The page as Forge builds it. It goes beside the main bundle, where build.js puts it too.
const fromSource = (html) => html.replace('<script src="page.js">', '<script type="module" src="page.tsx">')

export default {
  root: 'renderer',
  build: { outDir: '../.vite/build', emptyOutDir: false },
  plugins: [{ name: 'page-from-source', transformIndexHtml: { order: 'pre', handler: fromSource } }],
}
