//! The data types' lexical forms, and the functions on what they read. The input is up to three
//! lines, each of which is tried as every type.
#![no_main]

use doorward_engine::function::{Operand, Operation, Type};
use doorward_engine::{DataType, Library, Value};

libfuzzer_sys::fuzz_target!(|input: &str| {
    let lines: Vec<_> = input.splitn(3, '\n').collect();
    let read = |line: &&str| -> Vec<Value> {
        DataType::STANDARD.iter().filter_map(|of| Value::parse(of, line).ok()).collect()
    };
    let values: Vec<_> = lines.iter().map(read).collect();
    for value in values.iter().flatten() {
        let written = format!("{value:#}");
        let again = Value::parse(value.data_type(), &written).unwrap();
        assert!(again == *value || written == "NaN", "{value:?} is written as {written}");
    }
    for function in Library::new().functions() {
        let Some(signature) = function.signature() else { continue };
        let argument = |(of, values): (&Type, &Vec<Value>)| {
            let value = values.iter().find(|value| Type::Value(value.data_type().clone()) == *of);
            value.cloned().map(Operand::from)
        };
        let arguments: Option<Vec<_>> =
            signature.parameters.iter().zip(&values).map(argument).collect();
        // Patterns have their own target.
        if let Some(arguments) = arguments.filter(|all| all.len() == signature.parameters.len())
            && function.operation() != Operation::RegexpMatch
        {
            let result = function.call(&arguments);
            assert!(result.is_ok() || !function.is_total(), "{}: {result:?}", function.id());
        }
    }
});
