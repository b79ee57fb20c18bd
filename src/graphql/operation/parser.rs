//! Builds the syntax tree of a query, within the limits on its size.
//!
//! async-graphql's own parser backtracks, which makes some inputs quadratic, and it misreads some
//! valid strings and types.

use async_graphql_parser::types::{
    BaseType, Directive, Field, FragmentDefinition, FragmentSpread, InlineFragment,
    OperationDefinition, OperationType, Selection, SelectionSet, Type, TypeCondition,
    VariableDefinition,
};
use async_graphql_parser::{Pos, Positioned};
use async_graphql_value::indexmap::IndexMap;
use async_graphql_value::{Name, Value};

use super::lexer::{Lexer, Token};
use super::refusal::{Refusal, Result};
use crate::base::limits;
use crate::base::wording::quoted;

pub type Argument = (Positioned<Name>, Positioned<Value>);

#[derive(Default)]
pub struct Document {
    /// One without a name is the only one.
    pub operations: IndexMap<Option<Name>, Positioned<OperationDefinition>>,
    pub fragments: IndexMap<Name, Positioned<FragmentDefinition>>,
}

impl Document {
    pub fn choose(&self, name: Option<&str>) -> Result<&Positioned<OperationDefinition>> {
        let found = match name {
            Some(name) => (self.operations.get(&Some(Name::new(name))))
                .ok_or_else(|| format!("There is no operation named {}.", quoted(name))),
            None => (self.operations.values().next().filter(|_| self.operations.len() == 1))
                .ok_or_else(|| "Choose one of the operations with `operationName`.".to_owned()),
        };
        found.map_err(|message| Refusal::Invalid { message, pos: None, argument: None })
    }
}

pub fn parse(query: &str) -> Result<Document> {
    limits::QUERY.check(query.len())?;
    let mut lexer = Lexer::new(query);
    let mut parser = Parser { next: lexer.token()?, lexer, nesting: 0, selections: 0 };
    let mut document = Document::default();
    loop {
        parser.definition(&mut document)?;
        if parser.next.node == Token::End {
            return Ok(document);
        }
    }
}

struct Parser<'a> {
    lexer: Lexer<'a>,
    next: Positioned<Token<'a>>,
    nesting: usize,
    selections: usize,
}

impl<'a> Parser<'a> {
    fn definition(&mut self, document: &mut Document) -> Result<()> {
        let pos = self.next.pos;
        let (keyword, name) = if self.is_at("{") { ("query", None) } else { self.heading()? };
        let taken = |name: &str| Refusal::at(pos, format!("{} is defined twice.", quoted(name)));
        let ty = match (keyword, &name) {
            ("query", _) => OperationType::Query,
            ("mutation", _) => OperationType::Mutation,
            ("subscription", _) => OperationType::Subscription,
            (_, None) => return Err(self.expected("the fragment's name")),
            (_, Some(name)) => {
                let fragment = FragmentDefinition {
                    type_condition: self.type_condition()?.ok_or_else(|| self.expected("`on`"))?,
                    directives: self.directives()?,
                    selection_set: self.selection_set()?,
                };
                let earlier =
                    document.fragments.insert(name.clone(), Positioned::new(fragment, pos));
                return earlier.map_or(Ok(()), |_| Err(taken(name)));
            }
        };
        let variable_definitions = self.parenthesized("variable", Self::variable)?;
        let (directives, selection_set) = (self.directives()?, self.selection_set()?);
        let operation = OperationDefinition { ty, variable_definitions, directives, selection_set };

        let operations = &mut document.operations;
        if operations.contains_key(&None::<Name>) || (name.is_none() && !operations.is_empty()) {
            return Err(Refusal::at(pos, "An operation without a name must be the only one."));
        }
        let earlier = operations.insert(name.clone(), Positioned::new(operation, pos));
        earlier.and(name).map_or(Ok(()), |name| Err(taken(&name)))
    }

    /// The keyword that opens a definition, and its name.
    fn heading(&mut self) -> Result<(&'a str, Option<Name>)> {
        self.skip_description()?;
        let Token::Name(keyword @ ("query" | "mutation" | "subscription" | "fragment")) =
            self.next.node
        else {
            return Err(self.expected("an operation or a fragment"));
        };
        self.advance()?;
        let is_named = matches!(self.next.node, Token::Name(_));
        Ok((keyword, if is_named { Some(self.name()?.node) } else { None }))
    }

    fn skip_description(&mut self) -> Result<()> {
        if let Token::String(_) = self.next.node {
            self.advance()?;
        }
        Ok(())
    }

    fn variable(&mut self) -> Result<Positioned<VariableDefinition>> {
        self.skip_description()?;
        let pos = self.require("$")?;
        let name = self.name()?;
        self.require(":")?;
        let var_type = Positioned::new(self.type_reference()?, pos);
        let mut default_value = None;
        if self.skip("=")? {
            let Positioned { pos, node } = self.value()?;
            let constant =
                node.into_const().ok_or_else(|| Refusal::at(pos, "A default holds a variable."))?;
            default_value = Some(Positioned::new(constant, pos));
        }
        let directives = self.directives()?;
        Ok(Positioned::new(VariableDefinition { name, var_type, directives, default_value }, pos))
    }

    fn type_reference(&mut self) -> Result<Type> {
        let base = if self.is_at("[") {
            BaseType::List(Box::new(self.inside("[", "]", Self::type_reference)?))
        } else {
            BaseType::Named(self.name()?.node)
        };
        Ok(Type { base, nullable: !self.skip("!")? })
    }

    fn selection_set(&mut self) -> Result<Positioned<SelectionSet>> {
        let pos = self.next.pos;
        let items = self.between("{", "}", Self::selection)?;
        if items.is_empty() {
            return Err(Refusal::at(pos, "These braces select nothing."));
        }
        Ok(Positioned::new(SelectionSet { items }, pos))
    }

    fn selection(&mut self) -> Result<Positioned<Selection>> {
        self.selections += 1;
        limits::EXPANSION.check(self.selections)?;
        let pos = self.next.pos;
        let selection = if !self.skip("...")? {
            Selection::Field(Positioned::new(self.field()?, pos))
        } else if matches!(self.next.node, Token::Name(name) if name != "on") {
            let spread =
                FragmentSpread { fragment_name: self.name()?, directives: self.directives()? };
            Selection::FragmentSpread(Positioned::new(spread, pos))
        } else {
            let inline = InlineFragment {
                type_condition: self.type_condition()?,
                directives: self.directives()?,
                selection_set: self.selection_set()?,
            };
            Selection::InlineFragment(Positioned::new(inline, pos))
        };
        Ok(Positioned::new(selection, pos))
    }

    fn field(&mut self) -> Result<Field> {
        let first = self.name()?;
        let (alias, name) =
            if self.skip(":")? { (Some(first), self.name()?) } else { (None, first) };
        let (arguments, directives) = (self.arguments()?, self.directives()?);
        let selection_set =
            if self.is_at("{") { self.selection_set()? } else { Positioned::default() };
        Ok(Field { alias, name, arguments, directives, selection_set })
    }

    fn type_condition(&mut self) -> Result<Option<Positioned<TypeCondition>>> {
        if self.next.node != Token::Name("on") {
            return Ok(None);
        }
        let pos = self.advance()?.pos;
        Ok(Some(Positioned::new(TypeCondition { on: self.name()? }, pos)))
    }

    fn directives(&mut self) -> Result<Vec<Positioned<Directive>>> {
        let mut directives = Vec::new();
        while self.is_at("@") {
            let pos = self.advance()?.pos;
            let directive = Directive { name: self.name()?, arguments: self.arguments()? };
            directives.push(Positioned::new(directive, pos));
        }
        Ok(directives)
    }

    fn arguments(&mut self) -> Result<Vec<Argument>> {
        self.parenthesized("argument", Self::argument)
    }

    /// One or more items in parentheses, or no parentheses at all.
    fn parenthesized<T>(&mut self, noun: &str, item: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        if !self.is_at("(") {
            return Ok(Vec::new());
        }
        let pos = self.next.pos;
        Some(self.between("(", ")", item)?)
            .filter(|items| !items.is_empty())
            .ok_or_else(|| Refusal::at(pos, format!("These parentheses hold no {noun}.")))
    }

    fn argument(&mut self) -> Result<Argument> {
        let name = self.name()?;
        self.require(":")?;
        Ok((name, self.value()?))
    }

    fn value(&mut self) -> Result<Positioned<Value>> {
        let pos = self.next.pos;
        let value = if self.skip("$")? {
            Value::Variable(self.name()?.node)
        } else if self.is_at("[") {
            Value::List(self.between("[", "]", |parser| Ok(parser.value()?.node))?)
        } else if self.is_at("{") {
            let mut fields = IndexMap::new();
            for (name, value) in self.between("{", "}", Self::argument)? {
                if fields.insert(name.node.clone(), value.node).is_some() {
                    let message = format!("The field {} is given twice.", quoted(&name.node));
                    return Err(Refusal::at(name.pos, message));
                }
            }
            Value::Object(fields)
        } else {
            match self.advance()?.node {
                Token::Number(number) => Value::Number(number),
                Token::String(text) => Value::String(text),
                Token::Name("true") => Value::Boolean(true),
                Token::Name("false") => Value::Boolean(false),
                Token::Name("null") => Value::Null,
                Token::Name(name) => Value::Enum(Name::new(name)),
                other => return Err(Refusal::at(pos, format!("Expected a value, not {other}."))),
            }
        };
        Ok(Positioned::new(value, pos))
    }

    fn name(&mut self) -> Result<Positioned<Name>> {
        let Token::Name(name) = self.next.node else { return Err(self.expected("a name")) };
        Ok(Positioned::new(Name::new(name), self.advance()?.pos))
    }

    /// Any number of items in brackets.
    fn between<T>(
        &mut self,
        open: &str,
        close: &str,
        item: impl Fn(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.inside(open, close, |parser| {
            let mut items = Vec::new();
            while !parser.is_at(close) && parser.next.node != Token::End {
                items.push(item(parser)?);
            }
            Ok(items)
        })
    }

    /// Every recursion passes through here, so the limit on nesting bounds the stack.
    fn inside<T>(
        &mut self,
        open: &str,
        close: &str,
        content: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.require(open)?;
        self.nesting += 1;
        limits::NESTING.check(self.nesting)?;
        let content = content(self)?;
        self.nesting -= 1;
        self.require(close)?;
        Ok(content)
    }

    fn is_at(&self, punctuator: &str) -> bool {
        matches!(self.next.node, Token::Punctuator(found) if found == punctuator)
    }

    /// Whether `punctuator` came next.
    fn skip(&mut self, punctuator: &str) -> Result<bool> {
        if self.is_at(punctuator) { self.advance().map(|_| true) } else { Ok(false) }
    }

    fn require(&mut self, punctuator: &str) -> Result<Pos> {
        if !self.is_at(punctuator) {
            return Err(self.expected(&quoted(punctuator)));
        }
        Ok(self.advance()?.pos)
    }

    fn advance(&mut self) -> Result<Positioned<Token<'a>>> {
        let following = self.lexer.token()?;
        Ok(std::mem::replace(&mut self.next, following))
    }

    fn expected(&self, what: &str) -> Refusal {
        Refusal::at(self.next.pos, format!("Expected {what}, not {}.", self.next.node))
    }
}
