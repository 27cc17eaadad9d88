// Colours for source text. It only guesses: a regular expression that holds a quote misleads it.

import { h } from "./dom.js";

/** @typedef {[text: string, kind?: string]} Token */

const STRING = /"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'/;
const NUMBER = /\b\d[\w.]*/;

export const JAVASCRIPT = grammar({
  comment: /\/\/.*|\/\*[^]*?\*\//,
  string: new RegExp(`${STRING.source}|\`(?:\\\\.|[^\`\\\\])*\``),
  number: NUMBER,
  keyword: words(`break case catch class const continue default do else false finally for function
    if in instanceof let new null of return switch this throw true try typeof undefined var while`),
});

export const EXPRESSION = grammar({
  comment: /#.*/,
  string: /"[^"\n]*"|(?<=(?:TAG|QUALITY)\s*\()[^)\n]*/,
  number: NUMBER,
  keyword: /\b(?:AND|OR|NOT|[A-Z]\w*(?=\s*\())\b/,
});

/**
 * @param {string} text
 * @param {RegExp} language
 * @returns {Token[][]} One list for each line.
 */
export function tokenize(text, language) {
  /** @type {Token[][]} */
  const lines = [[]];
  /** @type {(piece: string, kind?: string) => void} */
  const add = (piece, kind) =>
    piece.split("\n").forEach((part, at) => {
      if (at > 0) lines.push([]);
      if (part) lines[lines.length - 1].push([part, kind]);
    });
  let end = 0;
  for (const match of text.matchAll(language)) {
    add(text.slice(end, match.index));
    add(match[0], Object.entries(match.groups ?? {}).find(([, found]) => found)?.[0]);
    end = match.index + match[0].length;
  }
  add(text.slice(end));
  return lines;
}

/** @param {Token[]} tokens */
export function paint(tokens) {
  return tokens.map(([text, kind]) => (kind ? h("span", { class: kind }, text) : text));
}

/** @param {Record<string, RegExp>} kinds The first that matches counts. */
function grammar(kinds) {
  const choices = Object.entries(kinds).map(([kind, { source }]) => `(?<${kind}>${source})`);
  return new RegExp(choices.join("|"), "g");
}

/** @param {string} list */
function words(list) {
  return new RegExp(`\\b(?:${list.split(/\s+/).join("|")})\\b`);
}
